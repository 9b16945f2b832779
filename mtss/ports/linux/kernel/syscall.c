// SPDX-License-Identifier: GPL-2.0
/* The system call: see uapi/linux/mtss.h. */
#include <linux/capability.h>
#include <linux/mm.h>
#include <linux/sched/task.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "internal.h"

/* What the runtime pushes before an operation on its stack. */
struct pushed {
	u32 r0, r1, fp, lr;
};

/* A handler gets at least this, whatever the guard. */
#define MIN_RESCUE_STACK 256

/*
 * Without an MMU access_ok() accepts anything.  Accept only the caller's own
 * mappings and the group's stacks.
 */
static bool is_user_memory(u32 address, u32 bytes)
{
	struct mtss_stack *stack = mtss_stack_at(&mtss_group, address);
	struct vm_area_struct *vma;
	bool mapped;

	if (address + bytes < address)
		return false;
	if (stack)
		return current->mtss && (address + bytes <= stack->top || mtss_swap_covers(address, bytes));
	mmap_read_lock(current->mm);
	vma = vma_lookup(current->mm, address);
	mapped = vma && address + bytes <= vma->vm_end;
	mmap_read_unlock(current->mm);
	return mapped;
}

static int copy_in(void *to, u32 from, u32 bytes)
{
	if (!is_user_memory(from, bytes) || copy_from_user(to, (void __user *)from, bytes))
		return -EFAULT;
	return 0;
}

static int copy_out(u32 to, const void *from, u32 bytes)
{
	if (!is_user_memory(to, bytes) || copy_to_user((void __user *)to, from, bytes))
		return -EFAULT;
	return 0;
}

/* Report the caller as it was before the runtime's push, at @pc. */
static noinline int out_of_stack(struct mtss_task *task, struct pt_regs *regs, u32 pc)
{
	struct pushed *pushed = (struct pushed *)regs->ARM_sp;
	struct pt_regs where = *regs;

	where.ARM_r0 = pushed->r0;
	where.ARM_r1 = pushed->r1;
	where.ARM_r7 = regs->ARM_r1;
	where.ARM_fp = pushed->fp;
	where.ARM_lr = pushed->lr;
	where.ARM_sp += sizeof(*pushed);
	where.ARM_pc = pc;
	mtss_out_of_stack(task, &where);
	return regs->ARM_r0;
}

/*
 * A program's code lies between its description and its table of ranges.  A Thumb
 * instruction, and so a word between two, is aligned to 2 bytes only.
 */
static bool is_text_word(const struct mtss_task *task, u32 address)
{
	return !(address & (MTSS_CODE_BIT ? 1 : 3)) && address > (u32)task->program &&
	       address < task->program->ranges;
}

static u32 need_word(const struct pt_regs *regs)
{
	return regs->ARM_lr - MTSS_CODE_BIT - MTSS_RESUME_OFFSET;
}

/* The word is the need less the reach, less 1 if there are arguments. */
static u32 need_of(const struct mtss_task *task, const struct pt_regs *regs)
{
	return ALIGN(*(u32 *)need_word(regs), 2) + MTSS_REACH(task->margin);
}

/*
 * This and borrow_slowly() find again what they need.  That is faster than for
 * borrow_for_check() to keep it in registers while it searches.
 */
static int restart_morestack(struct mtss_task *task, struct mtss_segment *segment)
{
	const struct mtss_program *program = task->program;
	struct mtss_current *state = mtss_state(task);
	struct pt_regs *regs = current_pt_regs();
	u32 word = need_word(regs);

	if (unlikely((u32)segment == state->segment)) {
		regs->ARM_r7 = regs->ARM_r1;
		regs->ARM_r10 = segment->limit;
		regs->ARM_lr = word + MTSS_CODE_BIT;
		regs->ARM_pc = program->enter;
	} else {
		regs->ARM_pc = program->enter + program->enter_segment;
		regs->ARM_r7 = regs->ARM_r1;
		regs->ARM_r1 = *(u32 *)word;
		regs->ARM_fp = (u32)segment;
	}
	return (u32)state;
}

static noinline int borrow_slowly(void)
{
	struct pt_regs *regs = current_pt_regs();
	struct mtss_task *task = current->mtss;
	struct mtss_segment *segment = NULL;
	u32 need = need_of(task, regs);

	if (need <= MTSS_MAX_STACK)
		segment = find_segment_after_trimming(task, regs->ARM_sp + sizeof(struct pushed),
						      need);
	if (!segment)
		return out_of_stack(task, regs, regs->ARM_lr - MTSS_CODE_BIT);
	return restart_morestack(task, segment);
}

/* Give the check whose need word is before lr a segment, and restart __morestack. */
static __flatten int borrow_for_check(struct mtss_task *task, struct mtss_segment *now,
				      struct pt_regs *regs)
{
	struct mtss_segment *segment = NULL;
	u32 need;

	if (!is_text_word(task, need_word(regs)))
		return -EINVAL;
	need = need_of(task, regs);
	if (likely(need <= MTSS_MAX_STACK))
		segment = find_segment(task, now, regs->ARM_sp + sizeof(struct pushed), need);
	return likely(segment) ? restart_morestack(task, segment) : borrow_slowly();
}

/* Return to the runtime, which pops its registers and so arrives at @sp. */
static int resume_at(struct mtss_task *task, struct pt_regs *regs, const struct pushed *pushed,
		     u32 sp)
{
	regs->ARM_sp = sp - sizeof(*pushed);
	*(struct pushed *)regs->ARM_sp = *pushed;
	regs->ARM_r10 = mtss_current(task)->limit;
	return 0;
}

/* An array in a loop would otherwise borrow and release its pages at each turn. */
static struct mtss_segment *cached_segment(struct mtss_task *task, u32 bytes)
{
	struct mtss_segment *next = (struct mtss_segment *)mtss_current(task)->next;

	if (!mtss_has_next(mtss_current(task)) || mtss_group.flags & MTSS_GROUP_WORST_CASE)
		return NULL;
	return (u32)next >= next->limit + bytes ? next : NULL;
}

static noinline int allocate(struct mtss_task *task, struct pt_regs *regs)
{
	struct pushed pushed = *(struct pushed *)regs->ARM_sp;
	u32 sp = regs->ARM_sp + sizeof(pushed), bytes = regs->ARM_ip;
	struct mtss_segment *segment = NULL;
	u32 word = pushed.lr - MTSS_CODE_BIT - 4, outgoing;

	if (!is_text_word(task, word))
		return -EINVAL;
	outgoing = ALIGN(*(u32 *)word, 8);
	if (bytes <= MTSS_MAX_STACK && outgoing <= MTSS_MAX_STACK)
		segment = cached_segment(task, bytes + outgoing) ?:
			  mtss_make_room(task, sp, bytes + outgoing + task->program->guard);
	if (!segment)
		return out_of_stack(task, regs, word - 4);

	if (segment != mtss_current(task)) {
		MTSS_COUNT(mtss_stats(task)->overflows++);
		mtss_enter(task, segment, regs->ARM_sp);
		sp = (u32)segment - outgoing;
	}
	return resume_at(task, regs, &pushed, sp - bytes);
}

/* An eviction leaves a segment its guard, but not the frames that lay there. */
static bool is_taken_back(struct mtss_task *task, u32 sp)
{
	struct mtss_segment *rescue = MTSS_EXTRA(task, private[MTSS_RESCUE_STACK]);

	return rescue && rescue->prev == (u32)mtss_first(task) &&
	       mtss_holds(task, mtss_first(task), sp) && sp < rescue->resume_sp;
}

static noinline int release(struct mtss_task *task, struct pt_regs *regs)
{
	struct pushed pushed = *(struct pushed *)regs->ARM_sp;
	u32 sp = regs->ARM_ip;

	if (sp & 3 || is_taken_back(task, sp) || !mtss_return_to(task, sp) ||
	    !mtss_holds(task, mtss_current(task), sp - MTSS_RESERVE)) {
		/* A rescue handler jumped to a frame that was taken back. */
		if (MTSS_EXTRA(task, private[MTSS_RESCUE_STACK]))
			do_group_exit(MTSS_SIGNAL);
		force_fatal_sig(SIGSEGV);
		return -EINVAL;
	}
	return resume_at(task, regs, &pushed, sp);
}

static int get_sp(pid_t pid, u32 result)
{
	struct task_struct *task;
	u32 sp = 0;

	rcu_read_lock();
	task = pid > 0 ? find_task_by_vpid(pid) : NULL;
	if (task && task->mtss)
		sp = task_pt_regs(task)->ARM_sp;
	rcu_read_unlock();

	if (task == current)
		return -EBUSY;
	return sp ? copy_out(result, &sp, sizeof(sp)) : -ESRCH;
}

static int get_stats(struct mtss_task *task, u32 result)
{
	if (!IS_ENABLED(CONFIG_MTSS_STATISTICS))
		return -ENOSYS;
	/* Cached segments are not borrowed as far as the caller can tell. */
	mtss_refresh();
	if (task->checked)
		mtss_drop_cached(&mtss_group, task, mtss_current(task));
	mtss_sync_stats();
	return copy_out(result, mtss_stats(task), sizeof(*mtss_stats(task)));
}

/* A program without checks may set a handler too, which then never runs. */
static bool is_code(u32 address)
{
	return !(address & (MTSS_CODE_BIT ? 1 : 3)) && address >= current->mm->start_code &&
	       address < current->mm->end_code;
}

static int set_rescue(struct mtss_task *task, u32 from)
{
	struct mtss_rescue rescue = {};

	if (from) {
		if (copy_in(&rescue, from, sizeof(rescue)))
			return -EFAULT;
		if (!is_code(rescue.entry - MTSS_CODE_BIT) || rescue.stack & 7 ||
		    rescue.stack_bytes < MIN_RESCUE_STACK ||
		    mtss_stack_at(&mtss_group, rescue.stack))
			return -EINVAL;
		if (!is_user_memory(rescue.stack, rescue.stack_bytes))
			return -EFAULT;
	}
	if (!mtss_need_extras())
		return -ENOMEM;
	mtss_extras(task)->rescue = rescue;
	return 0;
}

static int create(u32 from)
{
	struct mtss_group_config *config = kmalloc(sizeof(*config), GFP_KERNEL);
	int error;

	if (!config)
		return -ENOMEM;
	error = copy_in(config, from, sizeof(*config)) ?: mtss_group_create(config);
	kfree(config);
	return error;
}

static noinline int outsider_call(u32 operation, u32 argument)
{
	if (operation < MTSS_BORROW || operation > MTSS_ASSIGN)
		return -EINVAL;
	if (operation < MTSS_CREATE || !capable(CAP_SYS_ADMIN))
		return -EPERM;
	if (operation == MTSS_CREATE)
		return create(argument);
	if (argument >= mtss_group.slots)
		return -EINVAL;
	if (mtss_slot_stack(argument)->resident.id)
		return -EBUSY;
	current->mtss_exec = MTSS_EXEC_OWN_STACK | (argument + 1);
	return 0;
}

static noinline int insider_call(struct mtss_task *task, u32 operation, u32 a, u32 b)
{
	switch (operation) {
	case MTSS_GET_SP:
		return get_sp(a, b);
	case MTSS_GET_STATS:
		return get_stats(task, a);
	case MTSS_SET_RESCUE:
		return set_rescue(task, a);
	case MTSS_SET_THREAD_STACK:
		if (a > MTSS_MAX_STACK)
			return -EINVAL;
		if (!mtss_need_extras())
			return -ENOMEM;
		mtss_extras(task)->thread_stack = ALIGN(a ?: 1, 8);
		return 0;
	case MTSS_STOP:
		do_group_exit(MTSS_SIGNAL);
	case MTSS_CREATE:
	case MTSS_ASSIGN:
		return -EPERM;
	default:
		return -EINVAL;
	}
}

int mtss_syscall(struct pt_regs *regs)
{
	struct mtss_task *task = current->mtss;
	u32 operation = regs->ARM_r0;
	struct mtss_segment *now;

	if (!task)
		return outsider_call(operation, regs->ARM_r1);
	if (unlikely(operation < MTSS_BORROW || operation > MTSS_RELEASE))
		return insider_call(task, operation, regs->ARM_r1, regs->ARM_r2);

	/* These change the caller's registers, so only the runtime may ask, if there is one. */
	if (!task->program || regs->ARM_pc != task->program->trap_return)
		return -EINVAL;
	now = (struct mtss_segment *)mtss_state(task)->segment;
	if (regs->ARM_sp & 3 || !mtss_holds(task, now, regs->ARM_sp))
		return -EINVAL;
	if (likely(operation == MTSS_BORROW))
		return borrow_for_check(task, now, regs);
	return operation == MTSS_ALLOCA ? allocate(task, regs) : release(task, regs);
}
