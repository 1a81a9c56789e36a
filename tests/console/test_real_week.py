from tests.console.reading import chart_data, document, text


def test_new_yorks_abstention_does_not_hide_its_clinical_surge(visit, real_home):
    overview = visit(real_home)
    assert not overview.warning
    assert "1 New York no call" in text(overview)
    app = visit(real_home, "trace", state="NY", week="2025-12-13")
    assert "Clinical surge. Emergency visits 5.65%" in document(app).text
    assert "Context: not used by the decision" in [heading.value for heading in app.subheader]
    assert 5.65 in {row.get("then") for chart in chart_data(app) for row in chart}
