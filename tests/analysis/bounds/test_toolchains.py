"""Other libraries, linkers and instructions than those of the example device."""

import pytest

from testbed.analysis.bounds import Root
from testbed.analysis.bounds.results import MAIN_STACK
from tests.analysis.bounds.support import BOARD, SOURCES, bounds_of, compiled, firmware, linked
from tools.conformance.bounds import harness, stock
from tools.conformance.bounds.command import TARGETS, names_of, shares, try_batch
from tools.conformance.bounds.disassembly import disagreements

PRINTS = """#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include "cases.h"
static int order(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
static void last(void) { heavy(1); }
CASE(formats) { char text[32]; return snprintf(text, 32, "%d %s %f", one, "a", two / 3.); }
CASE(prints) { return printf("%d %s\\n", one, "a") + fprintf(stderr, "%d\\n", two); }
CASE(flushes) { return puts("a") + fflush(stdout); }
CASE(scans) { int n; return sscanf("12", "%d", &n); }
CASE(fails) { assert(zero); return 0; }
CASE(exits) { atexit(last); exit(0); }
CASE(sorts)
{
    static int numbers[20000];
    for (int i = 0; i < 20000; i++) numbers[i] = i * 7919 % 20000;
    qsort(numbers, 20000, sizeof *numbers, order);
    return 0;
}
"""
CALLERS = ["formats", "prints", "flushes", "scans", "fails", "exits", "sorts"]
PICOLIBC_STREAMS = """
static int put(char c, FILE *file) { (void)file; return light(c); }
static FILE console = FDEV_SETUP_STREAM(put, NULL, NULL, _FDEV_SETUP_WRITE);
FILE *const stdout = &console, *const stderr = &console;
void board_exit(int); void _exit(int status) { for (;;) board_exit(status); }
int getpid(void) { return 1; } int kill(int pid, int signal) { _exit(signal); }
static long long errors[4]; void *__aeabi_read_tp(void) { return errors; }
"""


@pytest.mark.parametrize("libc", ["newlib", "nano", "picolibc"])
def test_a_libc_needs_no_declaration(tmp_path, libc):
    specs = [] if libc == "newlib" else [f"--specs={libc}.specs"]
    (source := tmp_path / "app.c").write_text(PRINTS + PICOLIBC_STREAMS * (libc == "picolibc"))
    flags = ("-Os", "-w", f"-I{SOURCES}", *specs)
    objects = compiled(tmp_path, [source, SOURCES / "leaves.c"], "gcc", "m3", *flags)
    objects += harness.objects("m3", tmp_path)[: 2 if libc == "picolibc" else 3]
    table = harness.table(CALLERS, tmp_path)
    elf = linked(tmp_path, "m3", *objects, table, *harness.LINK_OPTIONS, *specs)

    bounds = bounds_of(elf, [Root(name, name) for name in CALLERS])
    assert [str(each) for name in CALLERS for each in bounds[name].obstacles] == []
    for name, (status, peak) in zip(CALLERS, harness.runs(elf, "m3"), strict=True):
        assert status not in harness.ENDINGS, name
        assert 0 < peak <= harness.calls_alone(bounds[name]), name


@pytest.mark.parametrize("libc", ["picolibc", "nosys"])
def test_a_libcs_own_start_up_is_followed(tmp_path, libc):
    (tmp_path / "app.c").write_text("int heavy(int); int main(void) { return heavy(1); }")
    options = [f"--specs={libc}.specs", *["--oslib=semihost"] * (libc == "picolibc")]
    sources = ["app.c", SOURCES / "leaves.c"]
    stock.run([*stock.compiler_command("gcc", "m4f"), *options, *sources, "-o", "a.elf"], tmp_path)
    found = bounds_of(tmp_path / "a.elf")[MAIN_STACK]
    assert not found.obstacles
    assert "heavy" in [link.function for link in found.chain]


def test_clangs_link_time_optimisation_and_lld(tmp_path):
    text = """#include "cases.h"
    static const action table[] = {light, heavy};
    __attribute__((section(".ramfunc"), noinline)) int in_ram(int n) { return table[n](1) + 1; }
    int main(void) { return in_ram(one); }"""
    (source := tmp_path / "app.c").write_text(text)
    sources = [source, SOURCES / "leaves.c", BOARD[0]]
    objects = compiled(tmp_path, sources, "clang", "m4f", "-O2", "-g", "-flto", f"-I{SOURCES}")
    script = (stock.BOARD / "board.ld").read_text().replace("FLASH_START", "0x08000000")
    (tmp_path / "board.ld").write_text(script.replace("RAM_START", "0x20000000"))
    helpers = [f"--defsym=__aeabi_{name}=Default_Handler" for name in ("memclr4", "memcpy4")]
    stock.run(
        ["ld.lld", "-Tboard.ld", "--gc-sections", *helpers, *objects, "-o", "a.elf"], tmp_path
    )
    found = bounds_of(tmp_path / "a.elf")[MAIN_STACK]
    assert not found.obstacles
    assert ("heavy", "leaves.c") in [(link.function, link.file) for link in found.chain]


def test_cmsis_threads_are_found_with_their_attributes(tmp_path):
    text = """
    typedef struct { const char *name; unsigned bits; void *block; unsigned block_size;
        void *stack; unsigned stack_size; int priority; unsigned module, reserved; } attributes;
    void *volatile kept[3];
    KEEP void *osThreadNew(void (*f)(void *), void *argument, const attributes *given)
        { kept[0] = f; kept[1] = argument; kept[2] = given ? given->stack : 0; return 0; }
    static void first(void *p) { heavy(1); } static void second(void *p) { light(1); }
    static void third(void *p) { light(2); } void fourth(void *p) { light(3); }
    void (*volatile *volatile chosen)(void *);
    static const attributes radio = {.name = "radio", .stack_size = 2400};
    int main(void) {
        attributes led = {.name = "led", .stack_size = 256};
        osThreadNew(second, 0, &led); osThreadNew(first, 0, &radio); osThreadNew(third, 0, 0);
        osThreadNew(*chosen, fourth, 0);
    }"""
    bounds = bounds_of(firmware(tmp_path, text))
    sizes = {name: each.stack_bytes for name, each in bounds.items() if not each.obstacles}
    assert sizes == {"led": 256, "radio": 2400, "third": None, MAIN_STACK: 4096}
    assert bounds["led"].bound_bytes < 256 < 2000 < bounds["radio"].bound_bytes
    assert [(each.kind, each.function) for each in bounds["unknown tasks"].obstacles] == [
        ("task", "main")
    ]


EXTENSIONS = """
    vpush {s16-s31}; vpop {d8-d9}; vstmdb r0!, {s0-s3}; vldmia r1, {d0-d2}; vldr d7, [sp, #-8]
    vstr s1, [r2, #1020]; vmov r0, s1; vmov s1, r9; vmov r2, r3, d0; vmov s2, s3, r4, r5
    vmrs APSR_nzcv, fpscr; vmrs r1, fpscr; vmsr fpscr, r2; vfma.f32 s0, s1, s2; vsqrt.f64 d0, d1
    vseleq.f32 s0, s1, s2; vrinta.f32 s0, s1; vcvt.s32.f32 s0, s1; vmov.32 r6, d1[1]
    smlad r0, r1, r2, r3; smlald r0, r1, r2, r3; smlsld r4, r5, r2, r3; umaal r0, r1, r2, r3
    smlalbb r0, r1, r2, r3; smmul r0, r1, r2; qadd r0, r1, r2; uadd8 r0, r1, r2; sel r0, r1, r2
    usad8 r0, r1, r2; pkhbt r0, r1, r2, lsl #4; sxtab16 r0, r1, r2; ssat16 r0, #4, r1; rbit r0, r1
    usat r0, #4, r1; bfi r0, r1, #2, #3; bfc r0, #0, #3; mls r0, r1, r2, r3; orn r0, r1, #3
    lda r0, [r1]; stl r0, [r1]; ldab r0, [r1]; stlh r0, [r1]; ldaex r0, [r1]; stlex r0, r2, [r1]
    ldrex r0, [r1, #4]; strex r0, r2, [r1]; ldrexb r0, [r1]; strexh r0, r2, [r1]; clrex
    tt r0, r1; ttat r2, r3; sg; bxns lr; blxns r3; mrs r0, psplim; msr basepri, r1; cpsid i; wfi
    ldrt r0, [r1, #4]; strbt r0, [r1]; ldrsh r0, [r1, r2, lsl #1]; pld [r0, #4]; dmb; svc #1
"""


def test_the_decoder_knows_the_extensions(tmp_path):
    (tmp_path / "all.s").write_text(f".syntax unified\n.thumb\n{EXTENSIONS}")
    options = ("-march=armv8-m.main+dsp", "-mfpu=fpv5-d16")
    stock.run(["arm-none-eabi-as", *options, "all.s", "-o", "all.o"], tmp_path)
    seen = set()
    assert disagreements(tmp_path / "all.o", seen) == []
    assert len(seen) == len(EXTENSIONS.replace("\n", ";").strip("; ").split(";"))


@pytest.mark.parametrize("suite", ["torture", "csmith"])
def test_a_sample_of_the_corpus(env, suite):
    batches = dict(shares(names_of(env, suite), seed=1))
    assert batches.keys() == set(TARGETS)
    seen = set()
    verdicts = [v for t, keys in batches.items() for v in try_batch(env, suite, t, keys[:6], seen)]
    assert [each for each in verdicts if each.result == "failed"] == []
    assert sum(each.result == "passed" and each.suite != "decoder" for each in verdicts) >= 36


@pytest.mark.parametrize("processor", ["m0", "m3"])
def test_a_loop_of_stack_probes_counts_to_its_last_probe(tmp_path, processor):
    text = "void use(char *); void take(void) { char bytes[40000]; use(bytes); use(bytes); }"
    (source := tmp_path / "probed.c").write_text(text)
    app = "void take(void); void use(char *bytes) { *bytes = 1; } int main(void) { take(); }"

    def bound_with(*flags):
        objects = compiled(tmp_path, [source], "gcc", processor, "-O2", *flags)
        elf = firmware(tmp_path, app, *objects, processor=processor)
        return bounds_of(elf)[MAIN_STACK].bound_bytes

    # GCC's last probe is 4,392 bytes beyond the frame.
    assert 4350 < bound_with("-fstack-check") - bound_with() < 4450
