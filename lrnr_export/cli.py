"""The command line: each command parses its options, makes one public call, and prints."""

import errno
import io
import json
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

import click
import numpy as np

import lrnr_export as api
from lrnr_export import limits, progress
from lrnr_export.construct.build import CONSTRUCTIONS
from lrnr_export.errors import Contradiction, InputError, InputWarning, printable, shorten
from lrnr_export.exportable.interface import Exportable
from lrnr_export.exportable.kinds import exportable
from lrnr_export.files import sparing_inputs
from lrnr_export.forms.choice import DTYPES, INPUTS, NAMES
from lrnr_export.live.data import input_lines
from lrnr_export.live.network import in_words
from lrnr_export.problem.captions import caption_of
from lrnr_export.problem.problem import tables_of
from lrnr_export.tables.reader import read_pairs
from lrnr_export.tables.table import account_of
from lrnr_export.verification.report import details, summary

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130

_model = click.argument("model", metavar="MODEL.onnx")
_as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
_data = click.option(
    "--data",
    metavar="FILE",
    help="For a live model: another day's PROBLEM.toml, or arrays in .npz.",
)
_PROVIDERS = (
    "cpu, webgpu, cuda, tensorrt, directml, coreml, openvino, onnx-reference, "
    "or any that onnxruntime offers"
)


def main() -> None:
    """Run a command. Exit 0 if fine, 1 if a verification failed, 2 on bad input."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with progress.showing(), sparing_inputs(), _exiting_on_signals(), warnings.catch_warnings():
            warnings.simplefilter("once", InputWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}", err=True)
            sys.exit(commands.main(prog_name="lrnr-export", standalone_mode=False) or 0)
    except click.ClickException as error:
        text = io.StringIO()
        error.show(text)
        _say(text.getvalue().rstrip(), err=True)
    except InputError as error:
        _say(f"Error: {error}", err=True)
        sys.exit(_FAILED if isinstance(error, Contradiction) else _BAD_INPUT)
    except MemoryError:
        _say("Error: out of memory. Use --form fast, or a smaller size or grid.", err=True)
    except click.Abort:
        sys.exit(_INTERRUPTED)
    sys.exit(_BAD_INPUT)


@contextmanager
def _exiting_on_signals() -> Iterator[None]:
    """Python's default ends the process at once, which would leave a half-written file behind.

    Windows has no SIGHUP. Under `nohup` it is ignored, and stays so.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [signal.SIGTERM]
    if (hangup := getattr(signal, "SIGHUP", None)) and signal.getsignal(hangup) != signal.SIG_IGN:
        numbers.append(hangup)
    previous = {n: signal.signal(n, lambda number, _: sys.exit(128 + number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _say(text: str, err: bool = False) -> None:
    with _while_it_is_read(sys.stderr if err else sys.stdout):
        click.echo(printable(text), err=err)


@contextmanager
def _while_it_is_read(stream: TextIO) -> Iterator[None]:
    """A reader such as `head` may have seen enough. Windows reports that as EINVAL."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise InputError(f"Cannot write the output: {error.strerror}.") from None
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())  # Or Python's last flush fails too.


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(api.__version__)
def commands() -> None:
    """Entropy solutions of u_t + F(u)_x = 0 as verified ONNX networks, with no training.

    \b
    To begin:
      lrnr-export examples merging_shocks
      lrnr-export build merging_shocks.toml -o m.onnx
    """


@commands.command()
@click.argument("problem", metavar="PROBLEM.toml")
@click.option("-o", "--output", required=True, metavar="MODEL.onnx", help="The file to write.")
@click.option(
    "--form", type=click.Choice(NAMES), help="[default: lowrank, if it holds the problem]"
)
@click.option(
    "--dtype", type=click.Choice(DTYPES), help="[default: float32, if it resolves the problem]"
)
@click.option(
    "--size",
    type=int,
    metavar="K",
    help="At most this many ramps.  [default: 256, or what dense or a driven problem takes]",
)
@click.option(
    "--tol", "tolerance", type=float, metavar="ERROR", help="Refine to this mean error in u."
)
@click.option(
    "--ramp-width",
    type=float,
    metavar="LENGTH",
    help="Spread each jump over this much of x.  [default: follows the solution]",
)
@click.option(
    "--construction",
    type=click.Choice(CONSTRUCTIONS),
    default="entropy",
    show_default=True,
)
@click.option("--order", type=click.Choice([1, 2]), default=1, help="2: sharp shocks, not an LRNR.")
@click.option("--at-time", type=float, metavar="T", help="Write a Gemm/Relu chain for this time.")
@click.option("--coefficient-inputs", is_flag=True, help="Take gamma and theta in place of t.")
@click.option(
    "--inputs",
    type=click.Choice(INPUTS),
    default="grid",
    show_default=True,
    help="pairs: each x has its own t.",
)
@click.option(
    "--outputs", default="u", show_default=True, metavar="u,flux,count", help="Any of these."
)
@click.option(
    "--live",
    metavar="all|NAME[,NAME...]",
    help="Take this data as inputs, such as initial,left_flow,gate1_green. Not an LRNR.",
)
@click.option("--cells", type=int, help="With --live: the values of the profile.")
@click.option("--steps", type=int, help="With --live: the values of each history.")
@click.option("--strip", is_flag=True, help="Leave out what verify, inspect and plot need.")
@click.option("--verify/--no-verify", default=True, help="Verify on the CPU before writing.")
def build(problem: str, output: str, **options: Any) -> int:
    """Construct a problem's network, export it and verify it."""
    result = api.build(problem, output, **options)
    network, report = result.network, result.report
    caption = caption_of(network.problem.labels, "u")
    _say(summary([report], caption) if report else "Not verified. `lrnr-export verify` does that.")
    if report and not report.passed:
        _say(f"Error: the verification failed, so {output} was not written.", err=True)
    else:
        _say(f"Wrote {output}: {result.form}, {result.dtype}, {result.model.ByteSize():,} bytes")

    _say("")
    for account in filter(None, map(account_of, tables_of(network.problem))):
        _say(f"Read {account}")
    _say(f"Built {_what_was_built(exportable(network))}")
    if result.why_this_form:
        _say(f"{result.why_this_form}, so it is written as {result.form}")
    if options["tolerance"] and result.accuracy:
        error = max(result.accuracy.error, result.accuracy.random_error or 0)
        _say(f"Its error is {error:.3g}; you asked for {options['tolerance']:g}")
    if report:
        _say(details([report]))
    return _FAILED if report and not report.passed else 0


def _what_was_built(subject: Exportable) -> str:
    if subject.live and subject.signature:
        return "\n".join([in_words(subject.live), *input_lines(subject.signature)])
    network, lrnr = subject.solved(), subject.lrnr
    if lrnr is None:
        return f"a second-order readout on K = {network.size:,} fronts"
    return (
        f"K = {network.size:,} ramps, {network.ramp_width:.3g} wide: depth {lrnr.depth}, "
        f"rank {lrnr.rank}, width {lrnr.width:,}, {lrnr.stored_numbers:,} stored numbers"
    )


@commands.command()
@_model
@click.option(
    "--provider", default="cpu", metavar="NAME|all", help=f"{_PROVIDERS}.  [default: cpu]"
)
@click.option("--no-fallback", is_flag=True, help="Exit 2 unless every node runs on the provider.")
@_as_json
def verify(model: str, provider: str, no_fallback: bool, as_json: bool) -> int:
    """Check a runtime against the NumPy reference, from the file alone."""
    from lrnr_export.model_file.opening import open_model

    opened, everywhere = open_model(model), provider.lower() == "all"
    if everywhere:
        reports, missing = api.verify_all(opened, allow_fallback=not no_fallback)
    else:
        reports, missing = [api.verify(opened, provider, allow_fallback=not no_fallback)], {}
    passed = all(report.passed for report in reports)
    if as_json:
        data = {"passed": passed, "reports": [r.to_dict() for r in reports], "unavailable": missing}
        _say(json.dumps(data if everywhere else reports[0].to_dict(), indent=2))
    else:
        problem = opened.subject.problem
        _say(summary(reports, caption_of(problem.labels if problem else {}, "u")))
        _say(f"Read {model}: {opened.form.name}, {opened.dtype}, {opened.proto.ByteSize():,} bytes")
        not_run = [f"Not run: {name}. {why}" for name, why in missing.items()]
        _say("\n".join(["", details(reports), *not_run]))
    return 0 if passed else _FAILED


def _grid(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    """A:B:N for N evenly spaced numbers from A to B, or numbers between commas."""
    if text is None:
        return None
    try:
        if ":" not in text:
            return [float(number) for number in text.split(",")]
        first, last, count = text.split(":")
        ends, points = [float(first), float(last)], int(count)
    except ValueError:
        raise click.BadParameter(f"{shorten(text)!r} is not like 0:1:101 or 0,0.5,1.") from None
    if (
        not 1 <= points <= limits.GRID_AXIS
        or not max(map(abs, ends)) < 1e300
        or np.isnan(ends).any()
    ):
        raise click.BadParameter(
            f"in A:B:N, give finite A and B, and N from 1 to {limits.GRID_AXIS:,}."
        )
    return np.linspace(ends[0], ends[1], points)


@commands.command()
@_model
@click.option("--x", callback=_grid, metavar="A:B:N", help="Or X[,X...].")
@click.option("--t", callback=_grid, metavar="T[,T...]", help="Or A:B:N. Optional after --at-time.")
@click.option(
    "-o", "--output", metavar="FILE", help="FILE.csv or FILE.npy.  [default: CSV on stdout]"
)
@click.option("--provider", default="cpu", metavar="NAME", help=f"{_PROVIDERS}.  [default: cpu]")
@click.option("--at", metavar="FILE", help="A table with columns x and t, in place of --x and --t.")
@_data
def run(model: str, x: Any, t: Any, at: str | None, output: str | None, **options: Any) -> None:
    """Evaluate a model on a grid or at pairs: CSV with t, x and each output, or an array."""
    if (x is None) == (at is None) or (at is not None and t is not None):
        raise InputError("Give either --x and --t for a grid, or --at FILE for pairs.")
    if at is not None:
        x, t = read_pairs(at)
    with _while_it_is_read(sys.stdout):
        stream = sys.stdout.buffer if output is None else output
        api.run_to_file(model, x, t, stream, pairs=at is not None, **options)
        sys.stdout.flush()


@commands.command()
@_model
@_as_json
def inspect(model: str, as_json: bool) -> None:
    """Print a model's problem, layers, operators and size."""
    from lrnr_export.display.inspection import as_text

    facts = api.inspect_model(model)
    _say(json.dumps(facts, indent=2) if as_json else as_text(facts))


@commands.command()
@_model
@click.option("--port", type=int, default=0, help="[default: a free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option("--flat", is_flag=True, help="Show every operator, not one node for each layer.")
def view(model: str, port: int, no_browser: bool, flat: bool) -> None:
    """Open a model in Netron, served on 127.0.0.1 until Ctrl-C."""
    with api.view(model, port=port, browse=not no_browser, flat=flat) as address:
        try:
            _say(f"Netron is at {address}  (Ctrl-C to stop)")
            while not threading.Event().wait(1):
                pass
        except KeyboardInterrupt:
            pass


@commands.command()
@_model
@click.option("-o", "--output", required=True, metavar="FILE.png", help="Or .svg, or .pdf.")
@click.option(
    "--compositional",
    is_flag=True,
    help="Draw the paper's compositional form instead. This also takes a PROBLEM.toml.",
)
@click.option(
    "--at",
    callback=_grid,
    metavar="X[,X...]",
    help="Draw u against time here.  [default: at the ends, if driven]",
)
@_data
def plot(model: str, output: str, compositional: bool, at: Any, data: str | None) -> None:
    """Draw profiles against the oracle, and the fronts in space and time."""
    if not compositional:
        api.plot(model, output, at=at, data=data)
    elif data:
        raise InputError(
            "--compositional draws a problem, and takes no --data. Give it that problem."
        )
    elif Path(model).suffix.lower() == ".toml":
        api.plot_compositional_form(api.load_problem(model), output)
    elif problem := getattr(api.load_network(model), "problem", None):
        api.plot_compositional_form(problem, output)
    else:
        raise InputError(
            f"{model} holds a network of your own and no problem. Give a problem file."
        )
    _say(f"Wrote {output}")


@commands.command()
@click.argument("names", nargs=-1, metavar="[NAME...|all]")
@click.option("-o", "--output", default=".", metavar="FOLDER", help="[default: here]")
def examples(names: tuple[str, ...], output: str) -> None:
    """List the example problems, or copy some of them."""
    known = api.list_examples()
    if not names:
        _say("\n".join(f"{name:<18} {summary}" for name, summary in known.items()))
        _say("\nCopy one with: lrnr-export examples NAME")
    for name in known if names == ("all",) else names:
        for path in api.copy_example(name, output):
            _say(f"Wrote {path}")
