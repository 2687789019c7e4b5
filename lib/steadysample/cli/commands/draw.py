"""steadysample draw"""

from steadysample.cli import flags
from steadysample.cli.flags.drawing import DRAWING
from steadysample.cli.running import show_sample, verb_command

command = verb_command(
    "draw",
    help="Draw one weighted sample from a table.\n\n"
    "INPUT is a file, glob or folder, or table:NAME for a catalog table.",
    example="steadysample draw demo/log.csv --key query --weight searches --size 500 --out sample",
    params=[*DRAWING, flags.OUT, *flags.READING],
    show=show_sample,
)
