"""What the walk of any one function may take as known about the whole program."""

from collections.abc import Collection, Mapping, Sequence

from testbed.analysis.bounds.code import Code
from testbed.analysis.bounds.image import Image
from testbed.analysis.bounds.library import Library
from testbed.analysis.bounds.names import Names
from testbed.analysis.bounds.summary import Summary, place_of
from testbed.analysis.bounds.values import Value, atoms
from testbed.analysis.decode import arm, thumb
from testbed.model.abi import PROGRAM_SYMBOL

_COMPILED = (".c", ".cc", ".cpp", ".cxx", "<artificial>", "ld-temp.o")


class Conventions:
    """Functions that do not behave as their code suggests, and the system's own rules."""

    def __init__(
        self, image: Image, names: Names, library: Library, bodies: Mapping[int, int] | None
    ) -> None:
        """`bodies` is None for firmware. For Linux, it has the function behind each MTSS check."""
        self.image, self.code = image, Code(image)
        self.regions: dict[int, int] = {}
        self.bodies = bodies or {}
        self.is_linux = bodies is not None
        self.system_arguments = range(7) if self.is_linux else range(4)
        self.system_results = range(1) if self.is_linux else range(4)
        self.unkept: Sequence[int] = ()
        """The registers that hold a global variable, so that any call or interrupt may set them."""
        self.first_sp: int | None = None

        self.never_return = library.listed("never_return", whoever_wrote=True)
        self.returns_twice = library.listed("returns_twice", whoever_wrote=True)
        self.throws = library.listed("throws", whoever_wrote=True)
        self.raises_sp = library.listed("raises_sp")
        self.starts = set() if self.is_linux else library.listed("starts", whoever_wrote=True)
        self.array_readers = dict(library.table("arrays")).keys()
        self.switchers = library.listed("switchers")
        self.switch_helpers: dict[int, int] = dict(library.table("switch_helpers"))
        self.creators: dict[int, dict[str, int]] = dict(library.table("creators"))
        self._kept_apart = {function: [fact["entry"]] for function, fact in self.creators.items()}
        """The arguments that a library keeps for itself to call."""
        for _, registrars, number, _ in library.registered():
            self._kept_apart |= {each: [place_of(number)] for each in registrars}
        self._fills, self._clears, self._copies = (
            library.listed(key, whoever_wrote=True) for key in ("fills", "clears", "copies")
        )
        self.fragments = names.named(*names.matching("OUTLINED_FUNCTION_*"))
        """Code that clang has moved out of several functions. It uses their registers."""
        self.alloca = min(names.named("__mtss_alloca"), default=None)
        self._has_checks = PROGRAM_SYMBOL in image.symbols
        isa = thumb if image.code_bit else arm
        self._limit_comparison = isa.to_bytes(isa.CMP_SP_SL)

    def function_for(self, pointer: int) -> int | None:
        """Return the function that a call of `pointer` enters, if there is one."""
        if pointer & 1 != self.image.code_bit:
            return None
        address = self.bodies.get(pointer & ~1, pointer & ~1)
        return address if address in self.image.functions else None

    def compares_limit(self, address: int) -> bool:
        """Is the instruction at `address` the comparison of one of MTSS's checks?"""
        comparison = self._limit_comparison
        return self._has_checks and self.image.bytes_from(address)[: len(comparison)] == comparison

    def is_compiled(self, address: int) -> bool:
        """Is it certain that `address` came from a compiler?"""
        return self.image.object_file(address).endswith(_COMPILED)

    def needs_caller(self, callee: Summary) -> bool:
        """Does this code make no sense as a function of its own?"""
        is_broken = any(gap.flaw in ("unbalanced", "jump") for gap in callee.gaps)
        return is_broken and callee.function not in self.raises_sp | self.switchers

    def harmless_arguments(self, callee: int, registers: Sequence[Value]) -> Collection[int]:
        """Return the arguments through which this call stores no pointer, nor keeps one."""
        if callee in self._clears or (callee in self._fills and registers[1] == 0):
            return (0,) if _is_fixed(registers[0]) else ()
        if callee in self._copies and type(registers[1]) is int:
            return (0,) if any(registers[1] in copy for copy in self.image.copies) else ()
        return self._kept_apart.get(callee, ())


def _is_fixed(value: Value) -> bool:
    return all(type(atom) is int for atom in atoms(value))
