"""What an experiment writes and prints, as flags and as keys of experiment files."""

from evolve.setting import Setting, table

WRITING = table(
    Setting("output", str, "OUT.h5", "Write an archive.", short=("-o",)),
    Setting("overwrite", bool, None, "Replace existing files (no).", negatable=True),
    Setting("compress", bool, None, "Pack the finished archive, losslessly."),
    Setting("plot", str, "OUT.png", "Draw a .png, .pdf or .svg, or a run's .html report."),
    Setting("json", bool, None, "Print one JSON object and nothing else."),
)
