"""The four hospitals' heart data, as sites with certificates of their own."""

import shutil

import pandas as pd

from support.data import public_data
from support.pooled import pooled_fit
from support.services import cli

NAMES = ("cleveland", "hungarian", "switzerland", "va")
HEADER = "age,sex,cp,trestbps,chol,fbs,restecg,thalach,exang,oldpeak,slope,ca,thal,num"
COLUMNS = HEADER.split(",")
FIT = {"columns": COLUMNS, "positive": [1, 2, 3, 4], "loss": "logistic", "at_sites": True}


def make_sites(folder):
    """Leaves NAME/heart.csv for each hospital, and certs/."""
    for name in NAMES:
        (folder / name).mkdir()
        shutil.copyfile(public_data(f"heart/processed.{name}.data"), folder / name / "heart.csv")
    assert cli("certs", folder / "certs", *(f"--agent={name}" for name in NAMES)).returncode == 0


def pooled(folder, names=NAMES):
    frames = [pd.read_csv(folder / n / "heart.csv", names=COLUMNS, na_values="?") for n in names]
    frame = pd.concat(frames, ignore_index=True)
    return pooled_fit(frame.assign(num=(frame.num > 0).astype(int)), "num", "logistic")
