/* Moving the check of a recursion off the path that ends it.
   SPDX-License-Identifier: GPL-3.0-or-later

   Half the calls of a tree's walk, or more, return without calling again.
   Shrink-wrapping spares them the check only where it spares them the frame.
   Where it does not, the check moves past the test that ends the recursion,
   and finds room for the next level's frame: each level checks for all the
   calls that it makes, and the last level makes no check.

   The frame is built by then, so a late check that fails takes it down and
   starts the function again on other pages.  Hence nothing before the check
   may have an effect that this does not undo.  */

#define IN_TARGET_CODE 1

#include "config.h"
#include "system.h"
#include "coretypes.h"
#include "backend.h"
#include "target.h"
#include "rtl.h"
#include "tree.h"
#include "df.h"
#include "memmodel.h"
#include "tm_p.h"
#include "emit-rtl.h"
#include "insn-config.h"
#include "recog.h"
#include "cfghooks.h"
#include "cfgrtl.h"
#include "predict.h"
#include "tree-pass.h"
#include "context.h"

/* In mtss.cc.  */
extern void arm_mtss_check_is_late (void);

/* Return true if control can go from START to a call, or to a jump that the
   link step cannot follow.  */

static bool
may_call_p (basic_block start)
{
  auto_bitmap seen;
  auto_vec<basic_block> pending;
  pending.safe_push (start);
  while (!pending.is_empty ())
    {
      basic_block bb = pending.pop ();
      if (bb == EXIT_BLOCK_PTR_FOR_FN (cfun) || !bitmap_set_bit (seen, bb->index))
	continue;
      rtx_insn *insn;
      FOR_BB_INSNS (bb, insn)
	if (CALL_P (insn) || computed_jump_p (insn)
	    || tablejump_p (insn, NULL, NULL))
	  return true;
      for (edge e : bb->succs)
	pending.safe_push (e->dest);
    }
  return false;
}

static void
note_memory (rtx place, const_rtx, void *found)
{
  if (MEM_P (place))
    *(bool *) found = true;
}

/* Return true if INSN of the first block, BB, does nothing that outlasts the
   popping of the registers in SAVED.  */

static bool
can_undo_p (rtx_insn *insn, basic_block bb, unsigned long saved)
{
  if (prologue_contains (insn))
    return true;
  bool stores = false;
  note_stores (insn, note_memory, &stores);
  if (!NONJUMP_INSN_P (insn) || stores || volatile_refs_p (PATTERN (insn)))
    return false;

  df_ref def;
  FOR_EACH_INSN_DEF (def, insn)
    {
      unsigned int regno = DF_REF_REGNO (def);
      bool is_saved = regno <= LAST_ARM_REGNUM && (saved >> regno & 1);
      if (!is_saved
	  && (fixed_regs[regno] ? regno != CC_REGNUM
				: bitmap_bit_p (DF_LR_IN (bb), regno)))
	return false;
    }
  return true;
}

/* Return true if all that runs between CHECK and the edge ONWARD can be
   undone.  */

static bool
can_restart_p (rtx_insn *check, edge onward, unsigned long saved)
{
  rtx_insn *jump = BB_END (onward->src);
  rtx choice = SET_SRC (pc_set (jump));
  rtx test = XEXP (choice, 0);
  if (XEXP (choice, 2) != pc_rtx || !REG_P (XEXP (test, 0)))
    return false;

  /* What runs only under this condition does not run on the way to ONWARD.  */
  rtx_code leaves = (onward->flags & EDGE_FALLTHRU
		     ? GET_CODE (test) : reversed_comparison_code (test, jump));
  /* cbz and cbnz test a register, not the flags.  */
  if (REGNO (XEXP (test, 0)) != CC_REGNUM)
    leaves = UNKNOWN;
  for (rtx_insn *insn = prev_nonnote_nondebug_insn (jump); insn != check;
       insn = prev_nonnote_nondebug_insn (insn))
    {
      rtx body = PATTERN (insn);
      if (reg_set_p (XEXP (test, 0), insn))
	leaves = UNKNOWN;
      if (GET_CODE (body) == COND_EXEC
	  && GET_CODE (COND_EXEC_TEST (body)) == leaves)
	continue;
      if (!can_undo_p (insn, onward->src, saved))
	return false;
    }
  return true;
}

static void
make_check_late (void)
{
  arm_stack_offsets *offsets = &cfun->machine->stack_offsets;
  basic_block first = single_succ (ENTRY_BLOCK_PTR_FOR_FN (cfun));
  if (first == EXIT_BLOCK_PTR_FOR_FN (cfun) || !single_pred_p (first)
      || EDGE_COUNT (first->succs) != 2 || !JUMP_P (BB_END (first))
      || !any_condjump_p (BB_END (first)) || !onlyjump_p (BB_END (first)))
    return;

  rtx_insn *check = next_nonnote_nondebug_insn (bb_note (first));
  if (!NONJUMP_INSN_P (check)
      || recog_memoized (check) != CODE_FOR_mtss_inline_check
      || frame_pointer_needed || offsets->saved_args || cfun->calls_setjmp
      || cfun->has_nonlocal_label || cfun->static_chain_decl
      || (offsets->saved_regs_mask >> MTSS_LIMIT_REGNUM & 1))
    return;

  edge onward = FALLTHRU_EDGE (first), last = BRANCH_EDGE (first);
  if (may_call_p (last->dest))
    std::swap (onward, last);
  if (may_call_p (last->dest)
      || !((onward->flags & EDGE_FALLTHRU) || single_pred_p (onward->dest)))
    return;

  df_analyze ();
  if (bitmap_bit_p (DF_LR_IN (onward->dest), CC_REGNUM)
      || bitmap_bit_p (DF_LR_IN (onward->dest), IP_REGNUM)
      || !can_restart_p (check, onward, offsets->saved_regs_mask))
    return;

  basic_block bb = (single_pred_p (onward->dest)
		    ? onward->dest : split_edge (onward));
  emit_insn_after_setloc (copy_insn (PATTERN (check)), bb_note (bb),
			  INSN_LOCATION (BB_END (first)));
  delete_insn (check);
  arm_mtss_check_is_late ();
}

namespace {

const pass_data pass_data_mtss_late =
{
  RTL_PASS, "mtss_late", OPTGROUP_NONE, TV_NONE, 0, 0, 0, 0, 0
};

class pass_mtss_late : public rtl_opt_pass
{
public:
  pass_mtss_late (gcc::context *context)
    : rtl_opt_pass (pass_data_mtss_late, context)
  {}

  bool gate (function *fun) final override
  {
    return optimize > 1 && optimize_function_for_speed_p (fun);
  }

  unsigned int execute (function *) final override
  {
    make_check_late ();
    return 0;
  }
};

} // anon namespace

/* No pass after this one moves an instruction.  */

void
arm_mtss_register_late_pass (void)
{
  register_pass (new pass_mtss_late (g), PASS_POS_INSERT_BEFORE, "alignments", 1);
}
