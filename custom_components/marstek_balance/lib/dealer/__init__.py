"""What leaves the house: the report for a dealer, and the evidence as CSV."""
