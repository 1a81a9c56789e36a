from tests.console.reading import chart_data, document, text


def test_new_yorks_surge_is_called_on_a_clinical_basis_and_its_trace_shows_the_background(visit, real_home):
    overview = visit(real_home)
    assert not overview.warning
    assert "New York surge ▲ alert ✚ clinical basis" in " ".join(text(overview).split())
    app = visit(real_home, "trace", state="NY", week="2025-12-13")
    assert "on a clinical basis" in document(app).text and "Background" in document(app).text
    assert "nothing to compare" not in document(app).text
    assert "Context: not used by the decision" in [heading.value for heading in app.subheader]
    assert 5.65 in {row.get("then") for chart in chart_data(app) for row in chart}
