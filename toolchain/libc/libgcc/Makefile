# Builds libgcc.a in the current folder: arithmetic helpers only, with no unwinder.
# Needs CC, CFLAGS, and GCC_SOURCE, a folder with GCC's libgcc/ and include/.

here := $(dir $(lastword $(MAKEFILE_LIST)))
libgcc := $(GCC_SOURCE)/libgcc

# The multiplications come first, so that a program that never divides gets them alone.
assembly := _arm_muldf3 _arm_mulsf3 _udivsi3 _divsi3 _umodsi3 _modsi3 _dvmd_tls \
	_lshrdi3 _ashrdi3 _ashldi3 _clzsi2 _clzdi2 _ctzsi2 _clear_cache \
	_arm_negdf2 _arm_addsubdf3 _arm_muldivdf3 _arm_cmpdf2 _arm_unorddf2 _arm_fixdfsi \
	_arm_fixunsdfsi _arm_truncdfsf2 _arm_negsf2 _arm_addsubsf3 _arm_muldivsf3 _arm_cmpsf2 \
	_arm_unordsf2 _arm_fixsfsi _arm_fixunssfsi \
	_aeabi_lcmp _aeabi_ulcmp _aeabi_ldivmod _aeabi_uldivmod

portable := _muldi3 _negdi2 _cmpdi2 _ucmpdi2 _absvsi2 _absvdi2 _addvsi3 _addvdi3 _subvsi3 \
	_subvdi3 _mulvsi3 _mulvdi3 _negvsi2 _negvdi2 _ffssi2 _ffsdi2 _clz _ctzdi2 _popcount_tab \
	_popcountsi2 _popcountdi2 _paritysi2 _paritydi2 _powisf2 _powidf2 _mulsc3 _muldc3 \
	_divsc3 _divdc3 _bswapsi2 _bswapdi2 _clrsbsi2 _clrsbdi2 _fixsfdi _fixdfdi _fixunssfdi \
	_fixunsdfdi _divdi3 _moddi3 _divmoddi4 _udivdi3 _umoddi3 _udivmoddi4

build_tree_headers := tconfig.h tsystem.h coretypes.h tm.h libgcc_tm.h
compile = $(CC) $(CFLAGS) -DIN_LIBGCC2 -fbuilding-libgcc -I. -I$(libgcc) -I$(GCC_SOURCE)/include \
	-include $(here)target.h -DL$* -c $< -o $@

libgcc.a: $(assembly:=.o) $(portable:=.o)
	rm -f $@
	arm-none-eabi-ar crD $@ $^

$(assembly:=.o): %.o: $(libgcc)/config/arm/lib1funcs.S
	$(compile)

$(portable:=.o): %.o: $(libgcc)/libgcc2.c | $(build_tree_headers)
	$(compile)

$(build_tree_headers):
	touch $@
