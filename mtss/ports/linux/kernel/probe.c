// SPDX-License-Identifier: GPL-2.0
/* Places for an observer to watch: see linux/mtss_probe.h. */
#include <linux/compiler.h>
#include <linux/init.h>
#include <linux/mtss_probe.h>

/* The compiler must neither merge these nor learn that they do nothing. */
#define __probe __attribute__((noipa))

__probe void mtss_probe(enum mtss_probe_event event, u32 a, u32 b, u32 c)
{
}

/* Cold, to lie apart from hot code: QEMU runs the page of a breakpoint slowly. */
__probe __cold void mtss_probe_fault(struct pt_regs *regs, u32 slot, u32 signal, u32 text)
{
}

__probe __cold void mtss_probe_exec(u32 slot, u32 text, u32 data)
{
}

__probe __cold void mtss_probe_swap(void)
{
}
