"""Each lesson's running time, kernel start included, and its kernel's peak memory. Target: under 300 MB."""

import time

from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

from tests.lessons.tools import LESSONS, Lesson

# Linux only: the high-water mark of resident memory, in kilobytes.
PEAK_MEMORY = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def main():
    for path in LESSONS:
        notebook = Lesson(path).notebook
        notebook.cells.append(new_code_cell(PEAK_MEMORY))
        began = time.perf_counter()
        NotebookClient(notebook, extra_arguments=["--log-level=ERROR"]).execute()
        megabytes = int(notebook.cells[-1].outputs[0].text) * 1024 / 1e6
        print(f"{path.stem:24} {time.perf_counter() - began:5.1f} s {megabytes:5.0f} MB", flush=True)


if __name__ == "__main__":
    main()
