"""Becomes the host of an isolated candidate."""

from randem.candidates import runtime

if __name__ == "__main__":
    runtime.tune()
    from randem.candidates import host

    host.main()
