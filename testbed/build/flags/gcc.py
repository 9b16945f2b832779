"""Splits a GCC command line into options, each in its usual spelling and with its tool."""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from testbed.build.flags.responses import expand
from testbed.model.errors import InputError


class Tool(Enum):
    """What an option is for. The value is how GCC's driver is told to pass one on."""

    DRIVER = ""
    PREPROCESSOR = "-Wp,"
    """That is the compiler proper too, so it takes flags that change code."""
    ASSEMBLER = "-Wa,"
    LINKER = "-Wl,"


class Option(NamedTuple):
    """An option, or the name of a file. One for the linker is a single word of its command line."""

    name: str
    value: str | None = None
    """Set if it may be given as a word of its own."""
    tool: Tool = Tool.DRIVER

    @property
    def own_words(self) -> list[str]:
        """What its tool gets."""
        return [self.name] if self.value is None else [self.name, self.value]

    @property
    def words(self) -> list[str]:
        """What to give GCC's driver."""
        if self.tool is Tool.DRIVER:
            return self.own_words
        if any("," in word for word in self.own_words):
            return [part for word in self.own_words for part in (_ONE_WORD[self.tool], word)]
        return [self.tool.value + ",".join(self.own_words)]

    @property
    def is_file(self) -> bool:
        return self.tool is Tool.DRIVER and (self.name == "-" or not self.name.startswith("-"))

    def __str__(self) -> str:
        return " ".join(self.words)


_ONE_WORD = {
    Tool.PREPROCESSOR: "-Xpreprocessor",
    Tool.ASSEMBLER: "-Xassembler",
    Tool.LINKER: "-Xlinker",
}
_TOOLS = {spelling: tool for tool, word in _ONE_WORD.items() for spelling in (word, tool.value)}

# Options whose value is the next word.
_PAIRS = {
    *("-I", "-D", "-U", "-A", "-B", "-F", "-include", "-imacros", "-isystem", "-iquote"),
    *("-idirafter", "-iprefix", "-iwithprefix", "-iwithprefixbefore", "-isysroot", "-imultilib"),
    *("-imultiarch", "--sysroot", "--param", "-specs", "-wrapper", "--output-pch", "--dump"),
    *("-MF", "-MT", "-MQ", "-aux-info", "-dumpbase", "-dumpbase-ext", "-dumpdir"),
    *("-o", "-x", "-l", "-L", "-u", "-z", "-e", "-T", "-Ttext", "-Tdata", "-Tbss", "-R", "-h"),
    *("--print-file-name", "--print-prog-name", "--machine", "--std", *_ONE_WORD.values()),
}
_PAIRS_OF = {
    Tool.PREPROCESSOR: _PAIRS | {"-MD", "-MMD"},
    Tool.ASSEMBLER: {"-I", "-o", "--MD", "-MD", "--defsym", "-defsym", "--debug-prefix-map"},
}
# Those that are read here and may have their value joined to them, and others that start alike.
_JOINED = ("-o", "-x", "-l", "-L", "-u", "-z", "-e", "-MF", "-MT", "-MQ")
_NOT_JOINED = ("-undef", "-export-dynamic")

_LONG_NAMES = {
    "--assemble": "-S",
    "--assert": "-A",
    "--compile": "-c",
    "--define-macro": "-D",
    "--dependencies": "-M",
    "--dumpbase": "-dumpbase",
    "--dumpbase-ext": "-dumpbase-ext",
    "--dumpdir": "-dumpdir",
    "--entry": "-e",
    "--for-assembler": "-Xassembler",
    "--for-linker": "-Xlinker",
    "--force-link": "-u",
    "--imacros": "-imacros",
    "--include": "-include",
    "--include-directory": "-I",
    "--include-directory-after": "-idirafter",
    "--include-prefix": "-iprefix",
    "--include-with-prefix": "-iwithprefix",
    "--include-with-prefix-after": "-iwithprefix",
    "--include-with-prefix-before": "-iwithprefixbefore",
    "--language": "-x",
    "--library-directory": "-L",
    "--no-standard-libraries": "-nostdlib",
    "--output": "-o",
    "--pie": "-pie",
    "--prefix": "-B",
    "--preprocess": "-E",
    "--print-missing-file-dependencies": "-MG",
    "--save-temps": "-save-temps",
    "--shared": "-shared",
    "--specs": "-specs",
    "--static": "-static",
    "--static-pie": "-static-pie",
    "--syntax-only": "-fsyntax-only",
    "--undefine-macro": "-U",
    "--user-dependencies": "-MM",
    "--write-dependencies": "-MD",
    "--write-user-dependencies": "-MMD",
}


def read_options(words: Sequence[str], folder: Path) -> list[Option]:
    """Read `words`, and the response files that they name, as GCC would in `folder`.

    The preprocessor's and the assembler's options come last: each has one list of them, in which
    an option and its value may come from different words.
    """
    options: list[Option] = []
    passed_on: dict[Tool, list[str]] = {tool: [] for tool in _PAIRS_OF}
    for option in _paired(_usual_spellings(expand(words, folder)), _PAIRS):
        if option.name in _TOOLS and option.value is not None:
            tool, inner = _TOOLS[option.name], [option.value]
        elif option.name[:4] in _TOOLS:
            tool, inner = _TOOLS[option.name[:4]], option.name[4:].split(",")
        else:
            options.append(_split(option))
            continue
        if tool is Tool.LINKER:
            options += (Option(word, None, tool) for word in expand(inner, folder))
        else:
            passed_on[tool] += expand(inner, folder)
    for tool, inner in passed_on.items():
        options += (option._replace(tool=tool) for option in _paired(inner, _PAIRS_OF[tool]))
    return options


def words_of(options: Iterable[Option]) -> list[str]:
    """Return the command line that gives GCC's driver `options`."""
    return [word for option in options for word in option.words]


def short_name(option: Option) -> str:
    """GCC reads `--machine-X` as `-mX`, and a `--X` that it does not know as `-fX`."""
    name = option.name
    if option.tool in (Tool.ASSEMBLER, Tool.LINKER) or not name.startswith("--"):
        return name
    if name.startswith("--machine"):
        return "-m" + (option.value or name[len("--machine-") :])
    return "-f" + name[2:]


def _usual_spellings(words: Iterable[str]) -> Iterator[str]:
    is_value = False
    for word in words:
        name, equals, value = word.partition("=")
        usual = None if is_value else _LONG_NAMES.get(name)
        if usual and (not equals or usual in _PAIRS):
            yield from (usual, value) if equals else (usual,)
            is_value = usual in _PAIRS and not equals
        else:
            yield word
            is_value = not is_value and word in _PAIRS


def _paired(words: Iterable[str], pairs: set[str]) -> Iterator[Option]:
    rest = iter(words)
    for word in rest:
        value = next(rest, None) if word in pairs else None
        if word in pairs and value is None:
            raise InputError(f"{word} needs a value")
        yield Option(word, value)


def _split(option: Option) -> Option:
    if option.value is None and option.name not in _NOT_JOINED:
        for name in _JOINED:
            if option.name.startswith(name):
                return Option(name, option.name.removeprefix(name))
    return option
