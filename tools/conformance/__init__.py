"""Shows that C programs behave under MTSS as they do without it. See docs/verification.md."""
