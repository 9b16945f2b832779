// SPDX-License-Identifier: GPL-2.0
/*
 * Stop a task that has jumped to where there is no code, as one does when a
 * neighbour overwrites its return address.
 *
 * QEMU's board raises no bus error.  It reads zeros there, which are valid
 * instructions, and would take hours over them to reach the task's timeout.
 */
#include <linux/mm.h>
#include <linux/ptrace.h>
#include <linux/sched/signal.h>
#include <linux/testbed_wild.h>

#include <asm/irq_regs.h>

void testbed_stop_if_wild(void)
{
	unsigned long pc = instruction_pointer(get_irq_regs());
	const u32 *code = (const u32 *)ALIGN_DOWN(pc, sizeof(u32));

	/* No compiler emits two zero words in a row as instructions. */
	if (pc >= (unsigned long)high_memory || !(code[0] | code[1]))
		force_sig_fault(SIGSEGV, SEGV_MAPERR, (void __user *)pc);
}
