"""steadysample relevance"""

from steadysample.cli import flags
from steadysample.cli.flags import estimating, labelling, option
from steadysample.cli.running import show_estimates, verb_command

command = verb_command(
    "relevance",
    help="Estimate ranking metrics of one or more runs, and their differences.",
    example="steadysample relevance store/2025-06 --ledger ledger --run old.run --run new.run \\\n"
    "    --metric ndcg@10 --metric judged@10",
    params=[
        flags.SAMPLE,
        labelling.RUN,
        option("--labels", "FILE", "Grades of (query, document) pairs.", repeats=True),
        flags.LEDGER,
        option(
            "--metric",
            "NAME",
            "ndcg@K, precision@K, recall@K, mrr, map, err@K, rbp or judged@K. [ndcg@10]",
            repeats=True,
        ),
        option("--gain", "linear|exponential", "nDCG's gain: the grade, or 2^grade - 1. [linear]"),
        option("--relevant", "GRADE", "The lowest grade that counts as relevant. [1]"),
        option("--unjudged", "GRADE|skip", "Grade unjudged results so, or leave them out. [0]"),
        option("--max-grade", "GRADE", "The top of the grading scale, for ERR. [4]"),
        option("--persistence", "P", "The chance of reading one more result, for RBP. [0.8]"),
        labelling.VALUE,
        labelling.DOCUMENT,
        labelling.ID_MAP,
        labelling.LIFESPAN,
        labelling.AS_OF,
        estimating.BY,
        estimating.AGAINST,
        estimating.AGAINST_LABELS,
        estimating.AGAINST_AS_OF,
        option("--against-run", "FILE", "The other sample's runs, as --run.", repeats=True),
        option(
            "--missing",
            "refuse|prefix|reweight|zero",
            "With queries that have no judgment: stop, use those before the first gap, use every "
            "judged one, or take their results as unjudged. [refuse]",
        ),
        estimating.MARGIN,
        estimating.WEIGHT,
        flags.LEVEL,
        *flags.READING,
    ],
    show=show_estimates,
)
