"""Write the tables and figures of paper.tex into the current folder, with one call for each.

Run `python make.py`, and then pdflatex twice on paper.tex or on two-columns.tex.
"""

import exactfs as fs

# The same files serve both layouts: a table fits one column of two, or else spans the page.
COLUMN = {"environment": "table", "width": r"\columnwidth"}
PAGE = {"environment": "table*", "width": 345}
SIZE = (3.1, 2.3)


def main():
    models = {
        "Reed-Frost": fs.reed_frost(n=5, p="1/4"),
        "Greenwood": fs.greenwood(n=5, p="1/4"),
        "En'ko": fs.enko(n=5, contacts=1),
        "SIR": fs.sir(n=5, pair_rate="1/3"),
    }
    laws = {name: model.final_size() for name, model in models.items()}
    caption = fs.Latex(r"Four models of a household with $n = 5$ and $m = 1$; see \cite{bailey}.")
    fs.side_by_side(laws, places=4, caption=caption, label="models").save("models.tex", **COLUMN)

    household = fs.reed_frost(n=3, p="p")
    fs.sweep(household, n=[1, 2, 3, 4]).table(label="formulas").save("formulas.tex", **COLUMN)
    household.chains().table(label="chains").save("chains.tex", **COLUMN)

    ages = ("children", "adults")
    family = fs.reed_frost(n=(3, 2), m=(1, 0), p=[[0.3, 0.2], [0.2, 0.1]], labels=ages)
    family.final_size().table(places=4, label="ages").save("ages.tex", **COLUMN)

    over_r = fs.sweep(fs.sir(n=10, r0=1), r0=[0.5, 1, 1.5, 2, 2.5, 3, 4, 5])
    over_r.table(places=4, label="sweep").save("sweep.tex", **PAGE)

    over_n = fs.sweep(fs.sir(n=25, r0=2), n=[25, 50, 100, 200, 400], digits=10)
    summary = over_n.summary(["mean", "std"], limits=True, places=2, label="summary")
    summary.save("summary.tex", **PAGE)

    fs.plots.save(laws, "models.pdf", size=SIZE)
    fs.plots.save(over_n[100], "law.pdf", size=SIZE)
    fs.plots.save(over_n.summary("major_probability", limits=True), "major.pdf", size=SIZE)


if __name__ == "__main__":
    main()
