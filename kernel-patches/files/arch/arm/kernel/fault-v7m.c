// SPDX-License-Identifier: GPL-2.0
/* Faults of an ARMv7-M processor: a signal for a task, an oops for the kernel. */
#include <linux/io.h>
#include <linux/sched/signal.h>

#include <asm/system_misc.h>
#include <asm/v7m.h>

#define SCB_HFSR	0x2c
#define SCB_MMFAR	0x34
#define SCB_BFAR	0x38

#define MMARVALID	BIT(7)
#define BFARVALID	BIT(15)
#define UNDEFINSTR	BIT(16)
#define NOCP		BIT(19)
#define UNALIGNED	BIT(24)
#define SVCALLPENDED	BIT(15)

/* Stands in for the exception frame of a task whose sp points at no memory. */
u32 v7m_spare_frame[8] __aligned(8) = { [7] = PSR_T_BIT };

static u32 scb_read(u32 offset)
{
	return readl_relaxed(BASEADDR_V7M_SCB + offset);
}

static void scb_write(u32 offset, u32 value)
{
	writel_relaxed(value, BASEADDR_V7M_SCB + offset);
}

asmlinkage void do_v7m_fault(struct pt_regs *regs, u32 exc_return);
asmlinkage void do_v7m_fault(struct pt_regs *regs, u32 exc_return)
{
	u32 status = scb_read(V7M_SCB_CFSR);
	void __user *address = (void __user *)instruction_pointer(regs);

	if (status & (MMARVALID | BFARVALID))
		address = (void __user *)scb_read(status & MMARVALID ? SCB_MMFAR : SCB_BFAR);
	scb_write(V7M_SCB_CFSR, status);
	scb_write(SCB_HFSR, scb_read(SCB_HFSR));

	if (!(exc_return & EXC_RET_STACK_MASK))
		die("Oops - fault", regs, status);

	if (status & V7M_SCB_CFSR_STACKING) {
		/* Its registers are lost, so it can neither call nor go on. */
		scb_write(V7M_SCB_SHCSR, scb_read(V7M_SCB_SHCSR) & ~SVCALLPENDED);
		force_fatal_sig(SIGSEGV);
	} else if (status & (UNDEFINSTR | NOCP)) {
		force_sig_fault(SIGILL, ILL_ILLOPC, address);
	} else if (status & UNALIGNED) {
		force_sig_fault(SIGBUS, BUS_ADRALN, address);
	} else if (status) {
		force_sig_fault(SIGSEGV, SEGV_MAPERR, address);
	} else {
		force_sig_fault(SIGTRAP, TRAP_BRKPT, address);
	}
}
