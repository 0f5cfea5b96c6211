"""A model in Netron, served on loopback."""

import logging
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from socketserver import BaseServer
from typing import Any

from lrnr_export.display.folding import folded
from lrnr_export.errors import InputError
from lrnr_export.model_file.opening import ModelLike, open_model

_LOOPBACK = "127.0.0.1"
_STARTING = threading.Lock()


@contextmanager
def view(
    model: ModelLike, *, port: int = 0, browse: bool = True, flat: bool = False
) -> Iterator[str]:
    """Serve Netron while the block runs, and yield its address.

    Args:
        model: a model, or the path of one.
        port: on 127.0.0.1; 0 takes a free one.
        browse: open the address in a browser.
        flat: show every operator, and not one node for each layer.
    """
    import netron

    proto = open_model(model).proto
    data = bytearray((proto if flat else folded(proto)).SerializeToString())
    logging.getLogger("netron").setLevel(logging.WARNING)
    try:
        with socket.create_server((_LOOPBACK, port)) as probe:
            address = probe.getsockname()
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on port {port}: {error}. Choose another --port.") from None
    # Netron also serves the folder of the name that it is given, so that is an empty one of our
    # own. And it puts the name into its page unescaped, so it is never given the user's.
    with tempfile.TemporaryDirectory() as folder:
        with _STARTING:
            netron.serve(str(Path(folder, "model.onnx")), data, address=address, browse=browse)
            _keep_its_model(address)
        try:
            yield f"http://{_LOOPBACK}:{address[1]}"
        finally:
            netron.stop(address)


def _keep_its_model(address: tuple[str, int]) -> None:
    """Netron's servers share one handler class, which holds the newest model. Give it its own."""
    for thread in threading.enumerate():
        server = getattr(thread, "server", None)
        if isinstance(server, BaseServer) and server.server_address == address:
            shared: Any = server.RequestHandlerClass
            own = {"content": getattr(shared, "content", None)}
            server.RequestHandlerClass = type(shared.__name__, (shared,), own)
