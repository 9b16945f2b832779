// SPDX-License-Identifier: GPL-2.0
/*
 * Stop a task that has jumped to where there is no code, as one does when a
 * neighbour overwrites its return address.
 *
 * Unused memory holds zeros, and Versatile reads them where it has none.  They
 * are valid instructions, and would take hours to reach the task's timeout.
 */
#include <linux/init.h>
#include <linux/mm.h>
#include <linux/ptrace.h>
#include <linux/sched/signal.h>
#include <linux/testbed_wild.h>

#include <asm/cacheflush.h>
#include <asm/irq_regs.h>
#include <asm/traps.h>

static bool in_memory(unsigned long pc)
{
	/* This memory has holes, and reading one is a bus error. */
	if (IS_ENABLED(CONFIG_CPU_V7M))
		return pfn_valid(PHYS_PFN(pc)) && pfn_valid(PHYS_PFN(pc + sizeof(u32)));
	return pc < (unsigned long)high_memory;
}

void testbed_stop_if_wild(void)
{
	unsigned long pc = instruction_pointer(get_irq_regs());
	const u32 *code = (const u32 *)ALIGN_DOWN(pc, sizeof(u32));

	/* No compiler emits two zero words in a row as instructions. */
	if (!in_memory(pc) || !(code[0] | code[1]))
		force_sig_fault(SIGSEGV, SEGV_MAPERR, (void __user *)pc);
}

#ifndef CONFIG_CPU_V7M
/* What early_trap_init() fills the unused part of the vector page with. */
#define POISON 0xe7fddef1

static int stop_at_poison(struct pt_regs *regs, unsigned int instruction)
{
	force_sig_fault(SIGSEGV, SEGV_MAPERR,
			(void __user *)instruction_pointer(regs));
	return 0;
}

static struct undef_hook poison_hook = {
	.instr_mask = ~0U,
	.instr_val = POISON,
	.cpsr_mask = MODE_MASK,
	.cpsr_val = USR_MODE,
	.fn = stop_at_poison,
};

/*
 * A call through a null pointer lands on the reset vector, whose stub would
 * make whichever system call r7 happens to name.
 */
static int __init poison_reset_vector(void)
{
	*(u32 *)vectors_base = POISON;
	flush_icache_range(vectors_base, vectors_base + sizeof(u32));
	register_undef_hook(&poison_hook);
	return 0;
}
device_initcall(poison_reset_vector);
#endif
