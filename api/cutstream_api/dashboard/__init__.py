"""The pages that a server shows in a browser, and the HTML report, which is drawn by the same code."""
