/* SPDX-License-Identifier: MIT */
/* Macros for the runtime's assembly, which is both ARM and Thumb-2.  In ARM, `it` is no code. */
/* clang-format off */
#pragma once
	.syntax	unified
#ifdef __thumb2__
	.thumb
#define WIDE(mnemonic) mnemonic.w
#else
	.arm
#define WIDE(mnemonic) mnemonic
#endif
	.cfi_sections .debug_frame

#define FUNCTION(name) \
	.section .text.name, "ax", %progbits; .align 2; .global name; \
	.type name, %function; name: .cfi_startproc

#define END(name) .cfi_endproc; .size name, . - name

/* A place inside a function that another file, or the link step, must find. */
#define LABEL(name) .global name; .hidden name; name:

/* r0, r1, fp and the return address are at sp. */
#define CFI_PUSHED .cfi_def_cfa sp, 16; .cfi_offset fp, -8; .cfi_offset lr, -4

/*
 * They are at the resume_sp of the segment whose header is at fp:
 * DW_CFA_def_cfa_expression (DW_OP_breg11 4; DW_OP_deref; DW_OP_plus_uconst 16).
 */
#define CFI_ON_SEGMENT .cfi_escape 0x0f, 5, 0x7b, MTSS_SEGMENT_RESUME_SP, 0x06, 0x23, 16
