"""The command line: arguments in, a library call, messages out."""
