"""The paper's protocol and our additions to it, run on the product's own code."""
