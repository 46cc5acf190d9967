"""Tables, figures, the HTML report and exports, made from stored results."""
