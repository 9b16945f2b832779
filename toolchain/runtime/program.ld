/*
 * The layout of every program.  An address here is an offset in the bFLT image: the loader adds
 * one page-aligned number to all of them.
 */
ENTRY(_start)

PHDRS
{
	text PT_LOAD FLAGS(5);
	data PT_LOAD FLAGS(6);
}

SECTIONS
{
	/*
	 * The debug records of dropped functions say address 0, and gdb believes them if a section
	 * is there.  So every program begins with a gap, which struct mtss_program just fits.
	 */
	.mtss.program 4 : { *(.mtss.program) } :text

	/* One pattern keeps the input's order, and so each check just before its function. */
	.text 0x20 : { INPUT_SECTION_FLAGS(!SHF_WRITE) *(.text .text.*) } :text

	/*
	 * Code that a program puts among its data.  Only code in this segment can be checked: see
	 * testbed/build/link/placement.py.  Other sections of code follow .text under their own names.
	 */
	.ramcode : {
		INPUT_SECTION_FLAGS(SHF_EXECINSTR) *(.rodata .rodata.* .data .data.* .bss .bss.*)
		INPUT_SECTION_FLAGS(SHF_EXECINSTR & SHF_WRITE) *(*)
	}

	.rodata : { *(.rodata .rodata.*) }

	.init_arrays : ALIGN(4) {
		PROVIDE_HIDDEN(__preinit_array_start = .);
		KEEP(*(.preinit_array))
		PROVIDE_HIDDEN(__preinit_array_end = .);
		PROVIDE_HIDDEN(__init_array_start = .);
		KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*)))
		KEEP(*(.init_array))
		PROVIDE_HIDDEN(__init_array_end = .);
		PROVIDE_HIDDEN(__fini_array_start = .);
		KEEP(*(SORT_BY_INIT_PRIORITY(.fini_array.*)))
		KEEP(*(.fini_array))
		PROVIDE_HIDDEN(__fini_array_end = .);
	}

	/* Last, so that its size moves no code. */
	.mtss.ranges : ALIGN(4) { KEEP(*(.mtss.ranges)) }
	PROVIDE(etext = .);

	/* Linux's loader overwrites the word before the data, for shared libraries' sake. */
	. += 4;

	/* QEMU is slow to store to a 1 KiB page that also holds code. */
	.data : ALIGN(1024) { *(.data .data.*) } :data
	PROVIDE(edata = .);

	.bss : {
		*(.bss .bss.* COMMON)
		. = ALIGN(32);
	}
	PROVIDE(end = .);

	.mtss.functions 0 : { *(.mtss.functions) }

	/DISCARD/ : { *(.ARM.exidx* .ARM.extab* .eh_frame .note.*) }
}
