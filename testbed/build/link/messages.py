"""Turns what the linker prints into causes and fixes."""

import re
from collections.abc import Iterator
from pathlib import Path

from testbed.build.toolchain import LINKER

# A Thumb-2 branch to a symbol that is not a function gets two lines, and perhaps a heading between
# them. The symbol's file is named only if it is defined.
_HEADING = r".*: in function `.*':\n"
_BAD_BRANCH = re.compile(
    rf"^(?P<file>.*)\((?P<symbol>[^()\n]*)\): Unknown destination type \(ARM/Thumb\) in .*\n"
    rf"(?P<heading>(?:{_HEADING})?)(?P<place>.*): dangerous relocation: .*\n",
    re.MULTILINE,
)
_EMPTY_HEADING = re.compile(rf"^{_HEADING}(?={_HEADING}|\Z)", re.MULTILINE)
_UNDEFINED = re.compile(r"undefined references? to `(.*?)'")

# The compiler calls these by itself. By the pattern of their names, what makes it do so.
_ASKED_FOR_BY = {
    "__emutls_.*|__aeabi_read_tp|__tls_get_addr": "a `_Thread_local` or `__thread` variable",
    "__gcov_.*": "--coverage, -fprofile-arcs, -fprofile-generate or -fcondition-coverage",
    "__gnu_mcount_nc|_?mcount": "-pg, -p or -fprofile",
    "__cyg_profile_func_.*": "-finstrument-functions or -finstrument-functions-once",
    "__sanitizer_cov_.*": "-fsanitize-coverage",
    "__ubsan_.*": "-fsanitize=undefined or one of its checks, without -fsanitize-trap",
    "__asan_.*|__sanitizer_ptr_.*": "-fsanitize=address or -fsanitize=kernel-address",
    "__tsan_.*": "-fsanitize=thread",
    "_Unwind_.*|__gcc_personality_v0|__aeabi_unwind_.*": "-fexceptions or -funwind-tables",
    "__strub_.*": "-fstrub or the attribute `strub`",
    "__hardcfr_check.*": "-fharden-control-flow-redundancy",
    "__gcc_nested_func_ptr_.*": "-ftrampoline-impl=heap",
    "__gnu_[dfh]2[fh]_.*": "`__fp16`, with -mfp16-format",
    "GOMP_.*|GOACC_.*": "-fopenmp, -fopenacc or -ftree-parallelize-loops",
    "_ITM_.*": "-fgnu-tm",
    r"__\w+_chk": "-D_FORTIFY_SOURCE",
}
_THREAD_LOCAL_FIX = "use pthread_getspecific, or a plain static variable if there is one thread"

# The linker warns of each object whose sizes differ from those of the first.
_SIZE_FLAGS = {
    " enums ": "-fshort-enums and -fno-short-enums set the size of enums. The libc's have 32 bits;"
    " a stock arm-none-eabi-gcc makes them short unless it is given -fno-short-enums.",
    " wchar_t ": "-fshort-wchar sets the size of wchar_t. The libc's has 4 bytes.",
}
_SIZES_DIFFER = "yet the output is to use"


def causes(errors: str) -> str:
    """Return the linker's errors, less those that only follow from an undefined reference."""

    def reword(found: re.Match[str]) -> str:
        heading, symbol = found["heading"], found["symbol"]
        if not found["file"]:
            return heading
        return (
            f"{heading}{found['place']}: `{symbol}' is called, but is not marked as a function: "
            f"give it `.type {symbol}, %function` in the source of {found['file']}\n"
        )

    reworded = _BAD_BRANCH.sub(reword, errors.replace(f"{LINKER}: ", ""))
    return "\n".join([_EMPTY_HEADING.sub("", reworded).strip(), *_missing_support(errors)])


def lacks_users_code(errors: str) -> bool:
    """Is a symbol undefined that the user's code names, and not one that the compiler adds?"""
    return any(
        not any(re.fullmatch(pattern, symbol) for pattern in _ASKED_FOR_BY)
        for symbol in _UNDEFINED.findall(errors)
    )


def _missing_support(errors: str) -> Iterator[str]:
    symbols = _UNDEFINED.findall(errors)
    for pattern, cause in _ASKED_FOR_BY.items():
        symbol = next((each for each in symbols if re.fullmatch(pattern, each)), None)
        if symbol:
            fix = _THREAD_LOCAL_FIX if "_Thread_local" in cause else "build without that"
            yield f"`{symbol}' is needed by {cause}, and the testbed's libraries lack it: {fix}."


def fewer_warnings(text: str, libraries: tuple[Path, ...]) -> str:
    """Keep one of the like warnings about the members of `libraries`, and name their flags."""
    lines: list[str] = []
    notes: dict[str, None] = {}
    said_of_libraries: set[str] = set()
    for line in text.splitlines(keepends=True):
        kind = next((each for each in _SIZE_FLAGS if each in line and _SIZES_DIFFER in line), None)
        if kind:
            notes[f"note: {_SIZE_FLAGS[kind]}\n"] = None
            if library := next((each for each in libraries if f"{each}(" in line), None):
                if kind in said_of_libraries:
                    continue
                said_of_libraries.add(kind)
                line = line.replace(str(library), library.name)
        lines.append(line)
    return "".join([*lines, *notes])
