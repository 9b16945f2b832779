"""The decoders of ARM and Thumb-2 code. `instructions` says what each offers."""
