"""Cox models: lasso, ridge and mixed effects."""
