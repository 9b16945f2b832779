/* Stack checks for Multi-Task Stack Sharing.
   SPDX-License-Identifier: GPL-3.0-or-later

   A function that builds a frame gets a checked entry, in a section of its
   own that the linker lays just before the function:

		.word	args		only if arguments come on the stack
	f.check:
		push	{r0, r1, fp, lr}
		bl	__morestack	resumes at f, on other pages
		.word	need
		sub	ip, sp, #need	the checked entry
		cmp	ip, sl
		blo	f.check
	f:				the unchecked entry

   The link step sees the whole program.  It drops the sections of the checks
   that it can roll into their callers, sets the two words and the immediate
   in the others, and points each call at one entry or the other.  It learns
   what it cannot read from the code from the section .mtss.functions.

   A small function that calls itself always keeps its check, and often
   returns without a frame.  Its check goes into the prologue instead, or
   later still: see mtss-late.cc.  */

#define IN_TARGET_CODE 1

#include "config.h"
#include "system.h"
#include "coretypes.h"
#include "backend.h"
#include "target.h"
#include "rtl.h"
#include "tree.h"
#include "stringpool.h"
#include "attribs.h"
#include "df.h"
#include "memmodel.h"
#include "tm_p.h"
#include "emit-rtl.h"
#include "insn-config.h"
#include "recog.h"
#include "output.h"
#include "debug.h"
#include "varasm.h"
#include "diagnostic-core.h"

/* In mtss-late.cc and mtss-limit.cc.  */
extern void arm_mtss_register_late_pass (void);
extern void arm_mtss_register_limit_pass (void);
extern void arm_mtss_place_limit (HOST_WIDE_INT);

/* An inline check is a bare comparison, so the smallest guard that the link
   step may choose has to cover the frame.  */
static const HOST_WIDE_INT max_inline_frame = 64;

/* Flags of a record in .mtss.functions.  */
enum
{
  RECORD_VARIADIC = 1,
  RECORD_STATIC_CHAIN = 2
};

/* What is known of the function being compiled, from its prologue on.  */
static struct
{
  HOST_WIDE_INT frame;
  bool inline_check;
  bool late_check;
  unsigned long saved_registers;
  int first_inline_label;
  char *check_symbol;
} current;

/* Numbers the labels of inline checks.  */
static int next_inline_label;

/* Refuse the options that checked code cannot honour.  */

void
arm_mtss_override_options (void)
{
  if (!arm_mtss)
    return;
  if (TARGET_THUMB1)
    error ("stack checks need ARM or Thumb-2 code: remove %<-mthumb%>");
  if (flag_pic)
    error ("stack checks need static code: remove %<-fpic%> and %<-fpie%>");
  flag_function_sections = 1;
  arm_mtss_register_limit_pass ();
  arm_mtss_register_late_pass ();
}

/* Return true if the function calls itself other than as a tail call.  */

static bool
calls_itself_p (void)
{
  bool found = false;
  push_topmost_sequence ();
  for (rtx_insn *insn = get_insns (); insn && !found; insn = NEXT_INSN (insn))
    if (CALL_P (insn) && !SIBLING_CALL_P (insn))
      {
	rtx callee = XEXP (XEXP (get_call_rtx_from (insn), 0), 0);
	found = (SYMBOL_REF_P (callee)
		 && SYMBOL_REF_DECL (callee) == current_function_decl);
      }
  pop_topmost_sequence ();
  return found;
}

/* Begin the prologue of a function whose frame has FRAME bytes.  */

void
arm_mtss_expand_prologue (HOST_WIDE_INT frame)
{
  if (!arm_mtss)
    return;
  /* The limit is not among the registers saved, so no later pass may use it.  */
  if (crtl->saves_all_registers)
    df_set_regs_ever_live (MTSS_LIMIT_REGNUM, false);
  current.frame = frame;

  /* Only fp, ip and lr are pushed above the limit.  */
  arm_stack_offsets *offsets = &cfun->machine->stack_offsets;
  int from_top = popcount_hwi (offsets->saved_regs_mask >> MTSS_LIMIT_REGNUM);
  arm_mtss_place_limit (frame - offsets->saved_args - from_top * UNITS_PER_WORD);

  current.inline_check = (flag_shrink_wrap && frame <= max_inline_frame
			  && calls_itself_p ());
  if (current.inline_check)
    emit_insn (gen_mtss_inline_check ());
}

/* The inline check now follows the prologue, and is for the callees.  */

void
arm_mtss_check_is_late (void)
{
  current.late_check = true;
  current.saved_registers = cfun->machine->stack_offsets.saved_regs_mask;
}

const char *
arm_mtss_output_inline_check (void)
{
  int label = next_inline_label++;
  fprintf (asm_out_file, "\tcmp\tsp, sl\n\tblo\t.Lmtss_slow%d\n", label);
  fprintf (asm_out_file, ".Lmtss_resume%d:\n", label);
  return "";
}

/* Return true if only the callers know how many arguments are on the
   stack.  */

static bool
variadic_p (void)
{
  return cfun->stdarg || crtl->expr.x_apply_args_value;
}

/* Return the bytes of named arguments that the caller puts on the stack.  */

static HOST_WIDE_INT
incoming_bytes (void)
{
  HOST_WIDE_INT bytes = crtl->args.size - crtl->args.pretend_args_size;
  return ROUND_UP (MAX (bytes, 0), 8);
}

/* Return the suffix that gives an instruction four bytes.  The link step finds
   the parts of a check at fixed offsets.  */

static const char *
wide (void)
{
  return TARGET_THUMB2 ? ".w" : "";
}

/* Write the call of __morestack, as a function named NAME.  */

static void
output_slow_path (FILE *file, const char *name)
{
  bool has_args = variadic_p () || incoming_bytes () != 0;
  bool cfi = dwarf2out_do_cfi_asm ();

  fprintf (file, "\t.align\t2\n\t.syntax unified\n\t%s\n",
	   TARGET_THUMB2 ? ".thumb" : ".arm");
  if (has_args)
    fprintf (file, "\t.word\t" HOST_WIDE_INT_PRINT_DEC "\n",
	     incoming_bytes ());
  fprintf (file, "\t.type\t%s, %%function\n%s:\n", name, name);
  if (cfi)
    fputs ("\t.cfi_startproc\n", file);
  fputs ("\tpush\t{r0, r1, fp, lr}\n", file);
  if (cfi)
    fputs ("\t.cfi_def_cfa_offset 16\n\t.cfi_offset fp, -8\n"
	   "\t.cfi_offset lr, -4\n", file);
  fputs ("\tbl\t__morestack\n", file);
  fprintf (file, "\t.word\t" HOST_WIDE_INT_PRINT_DEC "\n",
	   current.frame | has_args);
  if (cfi)
    fputs ("\t.cfi_def_cfa_offset 0\n\t.cfi_restore fp\n"
	   "\t.cfi_restore lr\n", file);
}

static void
output_slow_path_end (FILE *file, const char *name)
{
  if (dwarf2out_do_cfi_asm ())
    fputs ("\t.cfi_endproc\n", file);
  fprintf (file, "\t.size\t%s, . - %s\n", name, name);
}

/* Round BYTES up to a constant that fits an instruction.  */

static HOST_WIDE_INT
round_to_immediate (HOST_WIDE_INT bytes)
{
  for (HOST_WIDE_INT unit = 4; !const_ok_for_arm (bytes); unit *= 4)
    bytes = ROUND_UP (bytes, unit);
  return bytes;
}

/* Return a name for the check of DECL, called FNNAME, that no other file
   uses: the link step keeps a check by naming it.  */

static char *
check_symbol_name (const char *fnname, tree decl)
{
  if (TREE_PUBLIC (decl) && !DECL_WEAK (decl))
    return xasprintf ("%s.check", fnname);
  unsigned int unit = crc32_string (0, lbasename (main_input_filename));
  if (first_global_object_name)
    unit = crc32_string (unit, first_global_object_name);
  return xasprintf ("%s.check.%08x", fnname, unit);
}

/* Write the checked entry of DECL, before its own section is opened.  Where
   nothing can be laid just before the function, or ip carries a value, the
   link step writes a check that branches to it.  */

void
arm_mtss_output_entry_check (FILE *file, const char *fnname, tree decl)
{
  if (!arm_mtss || current.frame == 0
      || (current.inline_check && !current.late_check)
      || current.frame > 0x10000000
      || DECL_STATIC_CHAIN (decl)
      || DECL_ALIGN (decl) > 32
      || lookup_attribute ("section", DECL_ATTRIBUTES (decl)))
    return;

  char *name = check_symbol_name (targetm.strip_name_encoding (fnname), decl);
  current.check_symbol = name;
  fprintf (file, "\t.pushsection\t.text.%s, \"ax\", %%progbits\n", name);
  fprintf (file, "\t.weak\t%s\n", name);
  output_slow_path (file, name);
  fprintf (file, "\tsub\tip, sp, #" HOST_WIDE_INT_PRINT_DEC "\n",
	   round_to_immediate (current.frame));
  fprintf (file, "\tcmp\tip, sl\n\t%s\n",
	   TARGET_THUMB2 ? "blo.n\t.-18" : "blo\t.-20");
  output_slow_path_end (file, name);
  fputs ("\t.popsection\n", file);
}

/* Write where the late check numbered LABEL goes when it fails.  It compares
   again, with the exact need that the link step puts in the addition.  Then it
   takes the frame down, for the slow path called NAME.  */

static void
output_retreat (FILE *file, int label, const char *name)
{
  int pushed = popcount_hwi (current.saved_registers) * UNITS_PER_WORD;
  bool cfi = dwarf2out_do_cfi_asm ();

  fprintf (file, ".Lmtss_slow%d:\n", label);
  if (cfi)
    {
      fprintf (file, "\t.cfi_remember_state\n\t.cfi_def_cfa_offset %d\n",
	       (int) current.frame);
      for (int regno = 0, offset = -pushed; regno < PC_REGNUM; regno++)
	if (current.saved_registers >> regno & 1)
	  {
	    fprintf (file, "\t.cfi_offset %d, %d\n", regno, offset);
	    offset += UNITS_PER_WORD;
	  }
    }
  fprintf (file, "\tadd%s\tip, sp, #0\n\tcmp\tip, sl\n", wide ());
  fprintf (file, "\tbhs\t.Lmtss_resume%d\n", label);
  fprintf (file, "\tadd\tsp, sp, #%d\n", (int) current.frame - pushed);
  if (cfi)
    fprintf (file, "\t.cfi_def_cfa_offset %d\n", pushed);
  const char *separator = "\tpop\t{";
  for (int regno = 0; regno < PC_REGNUM; regno++)
    if (current.saved_registers >> regno & 1)
      {
	fprintf (file, "%s%s", separator, reg_names[regno]);
	separator = ", ";
      }
  fprintf (file, "}\n%s\tb\t%s\n", cfi ? "\t.cfi_restore_state\n" : "", name);
}

/* Write the slow path of each inline check.  __morestack resumes as far past
   the need as it does for a checked entry.  */

static void
output_inline_slow_paths (FILE *file, const char *fnname)
{
  for (int label = current.first_inline_label; label < next_inline_label;
       label++)
    {
      char *name = xasprintf ("%s.check.%d", fnname, label);
      output_slow_path (file, name);
      fprintf (file, "\t.space\t%d\n", TARGET_THUMB2 ? 8 : 12);
      if (current.late_check)
	{
	  fprintf (file, "\tb%s\t%s\n", wide (), fnname);
	  output_retreat (file, label, name);
	}
      else
	{
	  fprintf (file, "\tb\t.Lmtss_resume%d\n", label);
	  fprintf (file, "\t.set\t.Lmtss_slow%d, %s\n", label, name);
	}
      output_slow_path_end (file, name);
      free (name);
    }
}

/* Write the function's record: its address, its incoming and outgoing stack
   arguments, its flags and the name of its checked entry.  */

static void
output_record (FILE *file, const char *fnname, tree decl)
{
  int flags = ((variadic_p () ? RECORD_VARIADIC : 0)
	       | (DECL_STATIC_CHAIN (decl) ? RECORD_STATIC_CHAIN : 0));
  HOST_WIDE_INT outgoing = crtl->outgoing_args_size;

  /* Count back from here: a weak definition that loses to another must not
     describe the winner.  */
  char entry[32];
  sprintf (entry, ".Lmtss_entry%d", current_function_funcdef_no);
  fprintf (file, "%s.end:\n\t.set\t%s, %s.end - (%s.end - %s)\n",
	   entry, entry, entry, entry, fnname);
  fprintf (file, "\t.pushsection\t.mtss.functions, \"o\", %%progbits, %s\n",
	   entry);
  fprintf (file, "\t.word\t%s, " HOST_WIDE_INT_PRINT_DEC ", "
	   HOST_WIDE_INT_PRINT_DEC ", %d\n",
	   entry, incoming_bytes (), outgoing, flags);
  fprintf (file, "\t.asciz\t\"%s\"\n\t.balign\t4, 0\n\t.popsection\n",
	   current.check_symbol ? current.check_symbol : "");
}

void
arm_mtss_output_function_end (FILE *file, const char *fnname, tree decl)
{
  if (!arm_mtss)
    return;
  fnname = targetm.strip_name_encoding (fnname);
  output_inline_slow_paths (file, fnname);
  output_record (file, fnname, decl);

  free (current.check_symbol);
  current = {};
  current.first_inline_label = next_inline_label;
}
