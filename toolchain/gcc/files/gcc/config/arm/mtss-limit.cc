/* When a function may use the stack limit's register for its own values.
   SPDX-License-Identifier: GPL-3.0-or-later

   Reserving a register costs more than the checks do, and nearly all of that
   cost is in a few functions that are short of registers.  The limit has to
   be in its register only while a callee runs, so:

   - a leaf saves the register like any other, and uses it;
   - so does a function with much work and few calls, which also loads the
     limit from where it is saved before each call, and stores it back after.

   The link step finds these loads and stores, and tells the kernel where the
   limit is at each instruction.  */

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
#include "regs.h"
#include "expr.h"
#include "cfgloop.h"
#include "predict.h"
#include "sreal.h"
#include "tree-pass.h"
#include "context.h"

/* The registers that are left without the limit's: r0-r9, fp, ip and lr.  */
static const int other_registers = 13;

/* A call costs 5 cycles more, and one register more saves about a twentieth
   of a cycle for each instruction that is short of them.  */
static const int instructions_per_call = 100;

/* Each call also costs 24 bytes of code and table.  */
static const unsigned int most_calls = 6;

/* The saved limit has to stay within reach of a load, however much the
   register allocator spills.  */
static const int most_frame_bytes = 2048;

/* These stand for the load and the store until the frame is laid out.  */
static const char load_marker[] = "@ load the stack limit";
static const char store_marker[] = "@ store the stack limit";

/* The function, by number, that moves the limit around its calls.  */
static int sharing_function = -1;

static bool
moves_stack_pointer_p (void)
{
  if (cfun->calls_alloca || cfun->has_nonlocal_label || cfun->calls_setjmp)
    return true;
  for (rtx_insn *insn = get_insns (); insn; insn = NEXT_INSN (insn))
    if (NONJUMP_INSN_P (insn)
	&& GET_CODE (PATTERN (insn)) == PARALLEL
	&& recog_memoized (insn) == CODE_FOR_mtss_restore)
      return true;
  return false;
}

/* Return true if the prologue would save the limit, and it would stay at one
   offset from sp.  */

static bool
can_save_limit_p (void)
{
  return (!call_used_or_fixed_reg_p (MTSS_LIMIT_REGNUM)
	  && !crtl->saves_all_registers
	  && !IS_NAKED (arm_current_func_type ())
	  && !moves_stack_pointer_p ());
}

/* Return the register that the allocator must leave alone in this function,
   or -1.  */

int
arm_mtss_reserved_regnum (void)
{
  if (!arm_mtss || sharing_function == current_function_funcdef_no
      || (crtl->is_leaf && can_save_limit_p ()))
    return -1;
  return MTSS_LIMIT_REGNUM;
}

static void
note_pseudos (basic_block bb, bitmap pseudos)
{
  rtx_insn *insn;
  df_ref ref;
  FOR_BB_INSNS (bb, insn)
    if (NONDEBUG_INSN_P (insn))
      {
	FOR_EACH_INSN_USE (ref, insn)
	  bitmap_set_bit (pseudos, DF_REF_REGNO (ref));
	FOR_EACH_INSN_DEF (ref, insn)
	  bitmap_set_bit (pseudos, DF_REF_REGNO (ref));
      }
  bitmap_clear_range (pseudos, 0, FIRST_PSEUDO_REGISTER);
}

/* Return how many instructions of BB have too few registers for the values in
   WANTED.  Other values can be spilled where it costs little.  Raise *PEAK to
   the most words that are live at once.  */

static int
crowded_instructions (basic_block bb, bitmap wanted, int *peak)
{
  auto_bitmap live;
  bitmap_copy (live, DF_LR_OUT (bb));
  df_simulate_initialize_backwards (bb, live);

  int crowded = 0;
  rtx_insn *insn;
  FOR_BB_INSNS_REVERSE (bb, insn)
    if (NONDEBUG_INSN_P (insn))
      {
	int all = 0, words = 0;
	unsigned int regno;
	bitmap_iterator it;
	df_simulate_one_insn_backwards (bb, insn, live);
	EXECUTE_IF_SET_IN_BITMAP (live, FIRST_PSEUDO_REGISTER, regno, it)
	  {
	    int size = ARM_NUM_REGS (PSEUDO_REGNO_MODE (regno));
	    all += size;
	    if (bitmap_bit_p (wanted, regno))
	      words += size;
	  }
	*peak = MAX (*peak, all);
	crowded += words >= other_registers;
      }
  return crowded;
}

/* Return true if one more register saves more than it costs at CALLS.  */

static bool
worth_sharing_p (const vec<rtx_insn *> &calls)
{
  profile_count entry = ENTRY_BLOCK_PTR_FOR_FN (cfun)->count;
  sreal cost = 0, gain = 0;
  int peak = 0;
  basic_block bb;

  for (rtx_insn *call : calls)
    cost += BLOCK_FOR_INSN (call)->count.to_sreal_scale (entry);

  df_analyze ();
  loop_optimizer_init (AVOID_CFG_MODIFICATIONS);
  auto_vec<bitmap> by_loop;
  by_loop.safe_grow_cleared (number_of_loops (cfun));
  for (bitmap &pseudos : by_loop)
    pseudos = BITMAP_ALLOC (NULL);
  FOR_EACH_BB_FN (bb, cfun)
    note_pseudos (bb, by_loop[bb->loop_father->num]);
  FOR_EACH_BB_FN (bb, cfun)
    gain += (bb->count.to_sreal_scale (entry)
	     * crowded_instructions (bb, by_loop[bb->loop_father->num], &peak));
  for (bitmap &pseudos : by_loop)
    BITMAP_FREE (pseudos);
  loop_optimizer_finalize ();

  HOST_WIDE_INT frame = get_frame_size () + crtl->outgoing_args_size;
  return (gain > (cost + 1) * instructions_per_call
	  && frame + 2 * peak * UNITS_PER_WORD < most_frame_bytes);
}

/* Return a volatile asm with the text MARKER, which reads INPUT if that is
   not null.  */

static rtx
marker_asm (machine_mode mode, const char *marker, rtx input)
{
  rtvec inputs = input ? gen_rtvec (1, input) : rtvec_alloc (0);
  rtvec constraints = (input
		       ? gen_rtvec (1, gen_rtx_ASM_INPUT_loc (SImode, "r",
							      UNKNOWN_LOCATION))
		       : rtvec_alloc (0));
  rtx body = gen_rtx_ASM_OPERANDS (mode, marker, input ? "" : "=r", 0, inputs,
				   constraints, rtvec_alloc (0),
				   UNKNOWN_LOCATION);
  MEM_VOLATILE_P (body) = 1;
  return body;
}

static void
share_limit_register (void)
{
  auto_vec<rtx_insn *> calls;
  for (rtx_insn *insn = get_insns (); insn; insn = NEXT_INSN (insn))
    if (CALL_P (insn) && !SIBLING_CALL_P (insn))
      calls.safe_push (insn);
  if (calls.is_empty () || calls.length () > most_calls
      || cfun->can_throw_non_call_exceptions || flag_exceptions
      || !can_save_limit_p () || !worth_sharing_p (calls))
    return;

  sharing_function = current_function_funcdef_no;
  rtx limit = gen_rtx_REG (SImode, MTSS_LIMIT_REGNUM);
  for (rtx_insn *call : calls)
    {
      emit_insn_before (gen_rtx_SET (limit,
				     marker_asm (SImode, load_marker, NULL_RTX)),
			call);
      use_reg (&CALL_INSN_FUNCTION_USAGE (call), limit);
      df_insn_rescan (call);
      if (!find_reg_note (call, REG_NORETURN, NULL_RTX))
	emit_insn_after (marker_asm (VOIDmode, store_marker, limit), call);
    }
}

/* The frame is laid out, and the limit is saved OFFSET bytes above sp.  */

void
arm_mtss_place_limit (HOST_WIDE_INT offset)
{
  if (sharing_function != current_function_funcdef_no)
    return;
  push_topmost_sequence ();
  for (rtx_insn *insn = get_insns (); insn; insn = NEXT_INSN (insn))
    if (rtx body = (NONJUMP_INSN_P (insn)
		    ? extract_asm_operands (PATTERN (insn)) : NULL_RTX))
      {
	const char *text = ASM_OPERANDS_TEMPLATE (body);
	bool loads = strcmp (text, load_marker) == 0;
	if (!loads && strcmp (text, store_marker) != 0)
	  continue;
	char code[40];
	sprintf (code, "%s\tsl, [sp, #%d]", loads ? "ldr" : "str", (int) offset);
	ASM_OPERANDS_TEMPLATE (body) = ggc_strdup (code);
      }
  pop_topmost_sequence ();
}

namespace {

const pass_data pass_data_mtss_limit =
{
  RTL_PASS, "mtss_limit", OPTGROUP_NONE, TV_NONE, 0, 0, 0, 0, 0
};

class pass_mtss_limit : public rtl_opt_pass
{
public:
  pass_mtss_limit (gcc::context *context)
    : rtl_opt_pass (pass_data_mtss_limit, context)
  {}

  bool gate (function *fun) final override
  {
    return optimize > 1 && optimize_function_for_speed_p (fun);
  }

  unsigned int execute (function *) final override
  {
    share_limit_register ();
    return 0;
  }
};

} // anon namespace

void
arm_mtss_register_limit_pass (void)
{
  register_pass (new pass_mtss_limit (g), PASS_POS_INSERT_BEFORE, "ira", 1);
}
