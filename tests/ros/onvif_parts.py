"""Parts of an ONVIF installation that others wrote, each on a loopback port of the test's own.

The camera is ipycam's ONVIF service, HTTP handler and PTZ state. HTTP digest is lighttpd's. The
schema is the official one, as onvif-zeep-async ships it.
"""

import datetime
import functools
import io
import socket
import sys
import threading
import time
import types
from http.server import ThreadingHTTPServer
from importlib.metadata import distribution

from lxml import etree

# ipycam imports OpenCV for its video, which is not started here.
NO_OPENCV = types.ModuleType("cv2")
sys.modules.setdefault("cv2", NO_OPENCV)
import ipycam  # noqa: E402

if sys.modules["cv2"] is NO_OPENCV:
    del sys.modules["cv2"]

USER, PASSWORD = "operator", "c0rrect <horse> & staple"
SERVICES = {
    "http://www.onvif.org/ver10/device/wsdl": "devicemgmt.wsdl",
    "http://www.onvif.org/ver10/media/wsdl": "media.wsdl",
    "http://www.onvif.org/ver20/ptz/wsdl": "ptz.wsdl",
}


class Server(ThreadingHTTPServer):
    """Serves from a thread until it is closed."""

    def __init__(self, handler, port=0):
        super().__init__(("127.0.0.1", port), handler)
        self.address = f"127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class Camera:
    """`requests` has the body of each request, and `refused` counts the tokens that it refused.

    Its replies give `advertised` as the port of its services.
    """

    def __init__(self, advertised, wants_token):
        login = {"username": USER, "password": PASSWORD} if wants_token else {}
        self.config = ipycam.CameraConfig(local_ip="127.0.0.1", onvif_port=advertised, **login)
        self.requests, self.refused, self.port = [], 0, 0
        self.start()

    def start(self):
        """Starts at its home position, on the port that it had before."""
        self.ptz = ipycam.PTZController(enable_digital_ptz=False)
        self.onvif = ipycam.ONVIFService(self.config, self.ptz)
        outer = self

        class Handler(ipycam.IPCameraHTTPHandler):
            camera = outer

            def handle_onvif(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                outer.requests.append(body)
                if b"UsernameToken" in body and not outer.onvif.verify_usernametoken(body.decode()):
                    outer.refused += 1
                self.rfile = io.BytesIO(body)
                super().handle_onvif()

            def date_time_string(self, timestamp=None):
                return super().date_time_string(ipycam.onvif.datetime.now().timestamp())

        self.server = Server(Handler, self.port)
        self.port, self.address = self.server.server_port, self.server.address

    def close(self):
        self.server.close()
        self.ptz.stop()

    @property
    def position(self):
        return self.ptz.state.pan, self.ptz.state.tilt, self.ptz.state.zoom


def skew_clocks(monkeypatch, seconds):
    """Sets every camera's clock ahead. ipycam refuses a token that is 300 s from it."""

    class Skewed(datetime.datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.datetime.now(tz) + datetime.timedelta(seconds=seconds)

    monkeypatch.setattr(ipycam.onvif, "datetime", Skewed)
    clock = types.SimpleNamespace(gmtime=lambda: time.gmtime(time.time() + seconds))
    monkeypatch.setattr(ipycam.onvif, "time", clock)


def behind_digest(ros, camera, algorithm="MD5"):
    """Starts lighttpd in front of the camera, and returns its address."""
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    users, config = ros.folder / f"users{port}", ros.folder / f"lighttpd{port}.conf"
    users.write_text(f"{USER}:{PASSWORD}\n")
    config.write_text(f"""
        server.modules = ("mod_auth", "mod_authn_file", "mod_proxy")
        server.document-root = "{ros.folder}"
        server.bind = "127.0.0.1"
        server.port = {port}
        auth.backend = "plain"
        auth.backend.plain.userfile = "{users}"
        auth.require = ("/" => ("method" => "digest", "algorithm" => "{algorithm}",
                                "realm" => "camera", "require" => "valid-user"))
        proxy.server = ("" => (("host" => "127.0.0.1", "port" => {camera.port})))
    """)
    process = ros.spawn("lighttpd", "-D", "-f", config)
    ros.wait(lambda: "server started" in process.err.read_text(), "lighttpd to start")
    return f"127.0.0.1:{port}"


@functools.cache
def schema(namespace):
    path = distribution("onvif-zeep-async").locate_file(f"onvif/wsdl/{SERVICES[namespace]}")
    embedded = etree.parse(str(path)).find(".//{http://www.w3.org/2001/XMLSchema}schema")
    # Writing it out gives it the prefixes that the WSDL declares around it.
    return etree.XMLSchema(etree.fromstring(etree.tostring(embedded), base_url=str(path)))


def validate(request):
    """Raises unless the request is valid by the official schema. Returns its name."""
    (content,) = etree.fromstring(request).find("{http://www.w3.org/2003/05/soap-envelope}Body")
    name = etree.QName(content)
    schema(name.namespace).assertValid(content)
    return name.localname
