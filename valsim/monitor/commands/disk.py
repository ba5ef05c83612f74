"""Commands that read and write files. The present folder is the controller's disk."""

from collections.abc import Collection
from pathlib import Path

from valsim.controller.declarations import Basis, Family
from valsim.controller.values import Kind
from valsim.diagnostics import Code, Fault, Span, count
from valsim.formats.reading import entries, reason
from valsim.formats.storing import can_be_stored
from valsim.formats.workspace import EXTENSIONS, LOCATIONS, PROGRAMS, REALS
from valsim.formats.writing import require_writable, write_text
from valsim.monitor.commands.arguments import file_named
from valsim.monitor.commands.memory import programs_named
from valsim.monitor.core import Monitor
from valsim.monitor.dialogue import Asking, Dialogue, confirmed
from valsim.monitor.loading import existing, load_files
from valsim.monitor.referring import referred_to
from valsim.monitor.words import COMMANDS, fields

command = Family("Files", COMMANDS)


def may_write(monitor: Monitor, path: Path) -> Asking[bool]:
    require_writable(path)
    if path.exists():
        monitor.screen.say(f"{path} already exists.", "yellow")
        return (yield from confirmed("Overwrite it"))
    return True


@command("LOAD <file>, ...", Basis.SOURCED)
def load(monitor: Monitor, argument: str) -> Dialogue:
    """Read programs, values or a setup. A program brings the location file and the setup of its
    name, unless there is a setup already. It asks before replacing anything unsaved.

    Example:
        STORE work
        LOAD work
    """
    yield from load_files(
        monitor, [existing(file_named(each, "")) for each in fields(argument, "LOAD", 1)]
    )


def _store(
    monitor: Monitor, argument: str, extension: str, kinds: Collection[Kind], with_programs: bool
) -> Dialogue:
    file, _, names = argument.partition("=")
    path, library = file_named(file, extension), monitor.library
    allowed = PROGRAMS if with_programs else (*PROGRAMS, *LOCATIONS[:2], *REALS)
    if path.suffix.lower() not in allowed:
        detail = f"a {path.suffix} file cannot hold this"
        raise Fault(Code.UNWRITABLE, detail, hint=f"leave the extension out, or write {extension}")
    programs, data = list(library.programs.values()), monitor.machine.memory.everything()
    if names.strip():
        programs, data = referred_to(library, programs_named(monitor, fields(names, "STORE")))
    programs = programs if with_programs else []
    data = [datum for datum in data if Kind.of(datum.value) in kinds]
    if not (programs or data):
        raise Fault(
            Code.NOT_NOW,
            "there is nothing of that kind to store",
            hint="DIRECTORY and LISTL show what there is",
        )
    if (yield from may_write(monitor, path)):
        write_text(path, library.text(programs, data))
        library.settle([*(each.key for each in programs), *(each.key for each in data)])
        monitor.screen.remark(
            f"Stored {count(len(programs), 'program')} and {count(len(data), 'value')} in {path}"
        )
        for datum in data:
            if not can_be_stored(datum):
                monitor.screen.say(
                    f"{datum.label} holds a control character, and is left out", "yellow"
                )


def _storing(
    keyword: str, what: str, extension: str, kinds: Collection[Kind], with_programs: bool
) -> None:
    def store(monitor: Monitor, argument: str) -> Dialogue:
        return _store(monitor, argument, extension, kinds, with_programs)

    store.__doc__ = f"""Write {what} to a {extension} file: all, or those that the named programs
    use. It asks before overwriting, and the file is either whole or as it was.

    Example:
        rows = 3
        {keyword} work
    """
    command(
        f"{keyword} <file> {{= <program>, ...}}",
        Basis.SOURCED if keyword == "STORE" else Basis.READING,
    )(store)


_storing("STORE", "programs and values", ".v2", list(Kind), True)
_storing("STOREP", "programs", ".pg", [], True)
_storing("STOREL", "locations", ".lc", [Kind.LOCATION], False)
_storing("STORER", "reals", ".rv", [Kind.REAL], False)


@command("LISTF {<folder>}", Basis.SOURCED, aliases=("FLIST", "FDIRECTORY"))
def listf(monitor: Monitor, argument: str) -> None:
    """List the files that LOAD can read.

    Example:
        LISTF
    """
    folder = Path(argument.strip('"') or ".")
    files = [
        each for each in entries(folder) if each.suffix.lower() in EXTENSIONS and each.is_file()
    ]
    for path in files:
        monitor.screen.say(f"{path.name:<28}{path.stat().st_size:>10,} bytes")
    if not files:
        monitor.screen.remark(f"There are no programs, locations or setups in {folder.absolute()}")


@command("FDELETE <file>", Basis.READING)
def fdelete(monitor: Monitor, argument: str) -> Dialogue:
    """Ask, then delete a file of programs, values or a setup.

    Example:
        STORE work
        FDELETE work
        Y
    """
    path = existing(file_named(argument, ""))
    if (yield from confirmed(f"Delete {path}")):
        try:
            path.unlink()
        except OSError as error:
            raise Fault(Code.UNWRITABLE, reason(error)).refusal(Span(str(path))) from None


def _floppy(keyword: str, job: str) -> None:
    def explain(monitor: Monitor, argument: str) -> None:
        monitor.screen.say("The disk is a folder here, so nothing was done.")

    explain.__doc__ = f"On a controller, this {job}. Here it does nothing.\n\nExample:\n{keyword}"
    command(keyword, Basis.READING)(explain)


_floppy("FORMAT", "erases a floppy disk")
_floppy("COMPRESS", "packs a floppy disk")
