"""The example in each command's help. Each runs as it stands in an empty folder."""

EXAMPLES = {
    "": ["mccdma run ber_vs_delay"],
    "run": ["mccdma run near_far --set link.ebn0_db=6 --out results/six_db"],
    "compare": [
        "mccdma compare ber_vs_delay --set channel.delay.spread=24 \\",
        "  --set stop.precision=0.1",
    ],
    "solve": [
        "mccdma solve near_far --for link.ebn0_db --ber 1e-3 --between 0 20 \\",
        '  --set "channel.near_far_db=[0, 3]"',
    ],
    "check": ["mccdma check ber_vs_delay --set channel.delay.spread=0:4:16"],
    "init": ["mccdma init near_far"],
    "plot": [
        "mccdma run near_far",
        "mccdma plot results/near_far --size column --format pdf --out figures",
    ],
    "signal": ["mccdma signal ofdm_fractional --set link.chip_rate=1MHz --out signals"],
    "trace": ["mccdma trace offset_scan --set channel.delay.spread=16 --frames 4"],
    "schema": ["mccdma schema > mccdma.schema.json"],
    "code": ["mccdma code build --family paper --out table_one.tex"],
    "code build": [
        "mccdma code build --family zccs --subcarriers 4 --length 32 --users 8 \\",
        "  --out eight.json",
        'mccdma code build --q 4 --function "2x0x1 + 2x1x2 + x3" --out mine.json',
    ],
    "code design": ["mccdma code design --users 8 --delay 15 --out designed.json"],
    "code verify": [
        "mccdma code build --family paper --out paper.json",
        "mccdma code verify paper.json --zone 16",
    ],
    "code plot": ['mccdma code plot --q 4 --function "2x0x1 + 2x1x2 + x3" --pair 0 1'],
    "code convert": [
        "mccdma code build --family paper --out paper.csv",
        "mccdma code convert paper.csv paper.mat",
    ],
    "code hdl": ["mccdma code hdl --family paper --out verilog"],
}


def epilog(command: str) -> str:
    """The end of a command's help. Its first character stops the lines from being rewrapped."""
    return "\n  ".join(["\b\nExample:", *EXAMPLES[command]])
