"""The process around a solve: the extension module, threads, memory, extras and pickles."""
