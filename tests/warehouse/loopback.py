"""Socrata and Delphi on loopback, with the habits that their documentation describes, and faults on request."""

import csv
import io
import json
import random
import re
import ssl
import threading
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

DELPHI_COLUMNS = ["signal", "report_time", "geo_type", "geo_value", "fill_method", "reference_time", "value"]


@dataclass
class Request:
    path: str
    query: dict
    headers: dict
    body: bytes = b""

    @property
    def is_page(self):
        return "$offset" in self.query


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: tuple = ()
    # Send only this many bytes of the length that was announced; then close, or hang.
    cut_at: int | None = None
    hangs: bool = False
    # Send "headers" or "body" a byte at a time, without end.
    trickles: str | None = None


class Agencies(ThreadingHTTPServer):
    """`tables` holds Socrata's rows by dataset id. `tamper(request, reply)` may return another reply.

    With a `trustme` certificate it speaks TLS. It also takes what is posted to it, and refuses to be a proxy.
    """

    def __init__(self, certificate=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.server_port}"
        if certificate:
            serve_tls(self, certificate)
        self.tables, self.stamps, self.delphi, self.requests = {}, {}, [], []
        self.metadata_keys = ("rowsUpdatedAt", "viewLastModified")
        self.tamper = lambda request, reply: None
        self.closing, self._random = threading.Event(), random.Random(0)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closing.set()
        self.shutdown()
        self.server_close()

    @property
    def environment(self):
        return {
            "BSLI_SOURCES__CDC_URL": self.url,
            "BSLI_SOURCES__DELPHI_URL": f"{self.url}/epidata/v5",
            "BSLI_SOURCES__RETRY_SECONDS": "0",
        }

    def post(self, dataset, rows):
        """A publisher's full replace: every row gets a new id, in no useful order."""
        ids = self._random.sample(range(10**9), len(rows))
        self.tables[dataset] = [row | {":id": f"row-{number}"} for row, number in zip(rows, ids, strict=True)]
        self.stamps[dataset] = self.stamps.get(dataset, 1_700_000_000) + 1

    def answer(self, request):
        if request.body:
            return Reply(status=202)
        if request.path == "/epidata/v5/snapshot/":
            return self._snapshot(request.query)
        found = re.fullmatch(r"/(resource|api/views)/([\w-]+)\.(json|csv)", request.path)
        if not found or found[2] not in self.tables:
            return _error(404, "dataset.missing")
        if found[1] == "api/views":
            return _json({"id": found[2], **dict.fromkeys(self.metadata_keys, self.stamps[found[2]])})
        if found[3] == "csv":
            return self._first_row(self.tables[found[2]])
        return self._rows(self.tables[found[2]], request.query)

    def _first_row(self, rows):
        if not rows:
            return _error(404, "dataset.missing")
        out, row = io.StringIO(), {name: cell for name, cell in rows[0].items() if name != ":id"}
        csv.writer(out, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows([row, row.values()])
        return Reply(out.getvalue().encode())

    def _rows(self, rows, query):
        columns = {name for row in rows[:100] for name in row}
        if "$where" in query:
            test = re.fullmatch(r"(lower\()?(\w+)\)? (= '[^']*'|in \('[^']*'(?:, '[^']*')*\))", query["$where"])
            if not test or (rows and test[2] not in columns):
                return _error(400, "query.soql.no-such-column")
            wanted = re.findall("'([^']*)'", test[3])
            rows = [row for row in rows if (row[test[2]].lower() if test[1] else row[test[2]]) in wanted]
        if (group := query.get("$group")) in columns:
            rows = list({row[group]: row for row in rows}.values())
        if count := re.fullmatch(r"count\(\*\) AS (\w+)", query.get("$select", "")):
            return _json([{count[1]: str(len(rows))}])
        if newest := re.fullmatch(r"max\((\w+)\) AS (\w+)", query.get("$select", "")):
            return _json([{newest[2]: max(str(row[newest[1]]) for row in rows)}])
        chosen = query["$select"].split(",") if "$select" in query else sorted(columns - {":id"})
        order = query["$order"].split(",") if "$order" in query else []
        is_descending = bool(order) and order[0].endswith(" DESC")
        order = [name.removesuffix(" DESC") for name in order]
        if not columns >= {*chosen, *order}:
            return _error(400, "query.soql.no-such-column")
        # Rows that tie in the order asked for come in another order each time.
        rows = sorted(self._random.sample(rows, len(rows)), key=lambda row: [str(row[name]) for name in order])
        if is_descending:
            rows.sort(key=lambda row: str(row[order[0]]), reverse=True)
        start = int(query.get("$offset", 0))
        page = rows[start : start + int(query.get("$limit", 1000))]
        return _json([{name: str(row[name]) for name in chosen if row[name] not in (None, "")} for row in page])

    def _snapshot(self, query):
        if query.get("source") not in ("fluview_resp_lab_clinical", "fluview_ilinet") or not {
            "signal",
            "geo_type",
        } <= set(query):
            return _error(422, "source, signal and geo_type are required")
        signals = query["signal"].split(",")
        rows = [row for row in self.delphi if row[0] in signals and row[2] == query["geo_type"]]
        out = io.StringIO()
        rows = self._random.sample(rows, min(len(rows), int(query.get("limit", len(rows)))))
        csv.writer(out, lineterminator="\n").writerows([DELPHI_COLUMNS, *rows])
        return Reply(out.getvalue().encode())


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        request = Request(url.path, dict(parse_qsl(url.query)), dict(self.headers))
        request.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(request)
        reply = self.server.answer(request)
        reply = self.server.tamper(request, reply) or reply
        with suppress(ConnectionError):
            if reply.trickles:
                self._trickle(reply.trickles)
                return
            self.send_response(reply.status)
            for header in (("Content-Length", len(reply.body)), ("X-Socrata-RequestId", "req-1"), *reply.headers):
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(reply.body[: reply.cut_at])
        if reply.hangs:
            self.server.closing.wait()

    def _trickle(self, part):
        self.wfile.write(b"HTTP/1.0 200 OK\r\n" + (b"X-Padding:" if part == "headers" else b"\r\n"))
        while not self.server.closing.wait(0.02):
            self.wfile.write(b" ")

    do_POST = do_CONNECT = do_GET

    def log_message(self, *arguments):
        pass


def serve_tls(server, certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificate.configure_cert(context)
    server.socket = context.wrap_socket(server.socket, server_side=True, do_handshake_on_connect=False)


def trust_on_the_system(authority, folder, monkeypatch):
    """Stand in for an administrator who installs a root, where truststore looks for the system's on Linux."""
    authority.cert_pem.write_to_path(folder / "system.pem")
    nowhere = ssl.get_default_verify_paths()._replace(cafile=None, capath=None)
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: nowhere)
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", [str(folder / "system.pem")])


def _json(value, status=200):
    return Reply(json.dumps(value).encode(), status)


def _error(status, code):
    return _json({"code": code, "error": True, "message": code, "data": {}}, status)


def publish_series(server, frames, populations):
    """Serve normalised streams as the live tables would hold them, with each state's WVAL as one site."""

    def records(stream):
        frame = frames[stream].assign(week_end=frames[stream]["week_end"].dt.strftime("%Y-%m-%dT00:00:00.000"))
        return frame.astype(object).where(frame.notna(), None).itertuples()

    sites = [
        {
            "state_territory": row.state,
            "site": f"ID:{row.state}",
            "week_end": row.week_end[:10],
            "pathogen_target": pathogen,
            "site_wval": row.wval if pathogen != "RSV" else 77,
            "site_wval_category": row.level,
            "population_served": populations[row.state] // (100 if row.is_limited_coverage else 2),
            "date_updated": f"{row.release:%Y-%m-%d} 11:03",
        }
        for row in records("wastewater")
        for pathogen in ("Influenza A virus", "RSV")
    ]
    server.post("atcp-73re", sites)
    visits = [
        {"week_end": row.week_end, "geography": row.state, "county": county, "percent_visits_influenza": share}
        for row in records("ed")
        for county, share in (("All", 0 if row.missing_reason == "reported_as_zero" else row.ed_pct), ("Adams", 9))
    ]
    server.post("rdmq-nq56", visits)
    admissions = [
        {
            "weekendingdate": row.week_end,
            "jurisdiction": row.state,
            "totalconfflunewadm": row.admissions,
            "totalconfflunewadmperchosprep": row.hospitals_reporting_pct and row.hospitals_reporting_pct / 100,
        }
        for row in records("hosp")
    ]
    server.post("ua7e-t2fy", admissions)
    samples = [
        {
            "sample_collect_date": row.week_end,
            "state_territory": row.state.lower(),
            "site": site,
            "pcr_target": "fluav a h5",
            "pcr_target_detect": "yes" if site < row.sites_detected else "no",
            "pcr_target_avg_conc": 5000.0 if site < row.sites_detected else None,
        }
        for row in records("h5")
        for site in range(row.sites_tested)
    ]
    server.post("mtpu-urpp", samples)
    server.delphi = [
        (signal, f"{row.release:%Y-%m-%d}", "state", place, "source", row.week_end[:10], value)
        for row in records("pos")
        if row.specimens is not None
        for place in ["ny_minus_nyc" if row.state == "NY" else row.state.lower()]
        for signal, value in (
            ("total_specimens", row.specimens),
            ("positive_a", row.positive_a),
            ("positive_b", row.positive_b),
            ("pct_positive", row.positivity_pct),
        )
    ]
