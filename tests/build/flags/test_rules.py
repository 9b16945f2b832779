"""Each flag that a task cannot have is named, however it arrives."""

import pytest

from testbed.build.flags.gcc import read_options, words_of
from testbed.build.flags.linker import resolve
from testbed.build.flags.rules import review
from testbed.model.boards import BOARDS, DEFAULT
from testbed.model.errors import InputError

IGNORED = """
    -mcpu=cortex-m4 -march=armv7-a -mfpu=vfp -mfloat-abi=hard -mfloat-abi=softfp -mhard-float
    -mthumb -mflip-thumb -mpure-code -mbe8 -munaligned-access -mtp=cp15 -mabi=apcs-gnu
    -mapcs -mapcs-frame -mpoke-function-name
    -mapcs-stack-check -mtpcs-frame -mcaller-super-interworking -mfdpic -msingle-pic-base
    -mpic-register=r9 -fstack-check -fstack-check=generic -fstack-clash-protection -fsplit-stack
    -fstack-limit-symbol=end -mno-mtss -fexceptions -funwind-tables
    -fcall-used-fp -fcall-used-11 -fcall-saved-r12 -fhardened -flto=auto -nodefaultlibs
    --stack-check --machine-apcs-frame --machine=thumb -Wp,-fstack-check -Wa,-mapcs-32 -Wa,-R
"""
KEPT_WITH_A_WARNING = """
    -fpack-struct -fpcc-struct-return -mstructure-size-boundary=32 -fsso-struct=big-endian
    -fcall-used-r9 -fcall-saved-r3 -ffixed-fp -fsanitize=undefined,leak -Wa,-mcpu=cortex-a9
"""
REFUSED = "-mbig-endian -fopenmp -mcmse -mbranch-protection=standard -fleading-underscore -Wa,-EB"
HONOURED = """
    -O2 -mcpu=arm7tdmi -march=armv4t -marm -mfloat-abi=soft -mabi=aapcs-linux -mtune=cortex-a9
    -mlong-calls -mthumb-interwork -fno-stack-check -fstack-check=no -fno-exceptions -ffixed-r10
    -fstack-protector-all -fno-omit-frame-pointer -fshort-enums --coverage -fsanitize=undefined
    -Wa,--noexecstack -Wp,-D_FORTIFY_SOURCE=2 -D -fstack-check -Wa,--defsym,-mthumb
"""


def reviewed(line, folder, board=DEFAULT):
    warnings = []
    return words_of(review(read_options(line.split(), folder), board, warnings.append)), warnings


@pytest.mark.parametrize(
    ("flags", "verdict"), [(IGNORED, "is ignored"), (KEPT_WITH_A_WARNING, "is used, but")]
)
def test_a_warning_names_the_flag_and_what_became_of_it(tmp_path, flags, verdict):
    for flag in flags.split():
        kept, (warning,) = reviewed(flag, tmp_path)
        assert warning.startswith(f"{flag} {verdict}")
        assert kept == ([] if flags is IGNORED else [flag])


def test_traps_are_kept_without_the_exceptions_that_the_flag_implies(tmp_path):
    kept, (warning,) = reviewed("-fnon-call-exceptions", tmp_path)
    assert warning.startswith("-fnon-call-exceptions is used, but")
    assert kept == ["-fnon-call-exceptions", "-fno-exceptions"]


def test_a_refusal_names_the_flag(tmp_path):
    for flag in REFUSED.split():
        with pytest.raises(InputError, match=f"^{flag} cannot be used"):
            reviewed(flag, tmp_path)


def test_other_flags_pass_without_a_word(tmp_path):
    kept, warnings = reviewed(HONOURED, tmp_path)
    assert (sorted(kept), warnings) == (sorted(HONOURED.split()), [])
    for board in BOARDS.values():
        assert reviewed(" ".join(board.cflags), tmp_path, board) == (list(board.cflags), [])


@pytest.mark.parametrize(
    ("line", "rest"),
    [
        ("@outer", []),
        ("-Wp,-DA,@inner,-DB", ["-Wp,-DA", "-Wp,-DB"]),
        ("-Xpreprocessor -fstack-check -Xpreprocessor -DA=1,2", ["-Xpreprocessor", "-DA=1,2"]),
    ],
)
def test_a_flag_is_found_in_response_files_and_lists(tmp_path, line, rest):
    (tmp_path / "outer").write_text("@inner")
    (tmp_path / "inner").write_text("'-fstack-check'")
    kept, (warning,) = reviewed(line, tmp_path)
    assert "-fstack-check is ignored" in warning
    assert kept == rest


def test_the_linkers_values_are_not_taken_for_files(tmp_path):
    for name in ("main", "part.lo", "libx.a"):
        (tmp_path / name).touch()
    warnings = []
    words = "--wrap main -lx -z stack-size=4096 part.lo -elf2flt=-s64 -L . -lm -s"
    resolved = resolve(words.split(), tmp_path, warnings.append)
    assert resolved == [
        "--wrap",
        "main",
        tmp_path / "libx.a",
        tmp_path / "part.lo",
        "-L",
        ".",
        "-lm",
    ]
    assert [each.split()[0] for each in warnings] == ["-Wl,-z,stack-size=4096", "-Wl,-elf2flt=-s64"]
