"""A backtest for people: the terminal, plots, the page and the output folder."""
