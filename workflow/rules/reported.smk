# How tables and figures enter `snakemake --report`.


def reported_figure(name, caption, category):
    return report(
        f"{FIGURES}/{name}.png", f"../report/figure-{caption}.rst", category=category, subcategory="Figures"
    )


def reported_tables(folder, caption, category):
    return report(
        directory(f"{RESULTS}/{folder}"),
        f"../report/{caption}.rst",
        category=category,
        subcategory="Tables",
        patterns=["{name}.html", "{name}.csv"],
        labels={"table": "{name}"},
    )
