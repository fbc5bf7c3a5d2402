# For the paper's figure 5.
elements: 50
