"""Li and Ghosal's tables and theorem, reproduced, with checks of the samplers behind them."""
