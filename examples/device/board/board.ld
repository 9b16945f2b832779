/* The link gives FLASH_START and RAM_START with --defsym. */
ENTRY(Reset_Handler)

MEMORY
{
    FLASH (rx) : ORIGIN = FLASH_START, LENGTH = 2M
    RAM (rwx) : ORIGIN = RAM_START, LENGTH = 2M
}

SECTIONS
{
    .vectors : { KEEP(*(.vectors)) } >FLASH
    .text : { *(.text .text.*) } >FLASH
    .rodata : { *(.rodata .rodata.*) } >FLASH
    .ARM.extab : { *(.ARM.extab*) } >FLASH
    .ARM.exidx : {
        __exidx_start = .;
        *(.ARM.exidx*)
        __exidx_end = .;
    } >FLASH
    .init_array : ALIGN(4) {
        __init_array_start = .;
        KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*) .init_array))
        __init_array_end = .;
    } >FLASH

    .stack (NOLOAD) : {
        __StackLimit = .;
        . += DEFINED(MAIN_STACK_BYTES) ? MAIN_STACK_BYTES : 4K;
        __StackTop = .;
    } >RAM
    .data : ALIGN(4) {
        __data_start = .;
        *(.data .data.* .ramfunc)
        . = ALIGN(4);
        __data_end = .;
    } >RAM AT>FLASH
    __data_source = LOADADDR(.data);
    .bss : ALIGN(4) {
        __bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(8);
        __bss_end = .;
    } >RAM
    __heap_start = .;
    __heap_end = ORIGIN(RAM) + LENGTH(RAM);
}
