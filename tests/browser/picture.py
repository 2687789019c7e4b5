"""Remake the README's picture from the demo's report: python -m tests.browser.picture"""

import tempfile
from pathlib import Path

from PIL import Image

import steadysample
from tests.support.browser import open_in_chromium

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "report.png"
_DOWN_TO_THE_FIRST_CHART = (
    "<style>main > :not(:first-child), .scrolls, footer { display: none }</style></head>"
)


def main():
    with tempfile.TemporaryDirectory() as folder:
        page, shot = Path(steadysample.demo(folder).attrs["report"]), Path(folder) / "shot.png"
        html = page.read_text(encoding="utf-8").replace("</head>", _DOWN_TO_THE_FIRST_CHART)
        page.write_text(html, encoding="utf-8")
        size = ["--window-size=800,1000", "--force-device-scale-factor=2"]
        open_in_chromium(page, *size, f"--screenshot={shot}")
        image = Image.open(shot).convert("RGB")
    *_, bottom = image.point(lambda level: 255 - level).getbbox()
    PICTURE.parent.mkdir(exist_ok=True)
    image.crop((0, 0, image.width, bottom + 48)).quantize(256).save(PICTURE, optimize=True)
    print(f"{PICTURE.name}: {PICTURE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
