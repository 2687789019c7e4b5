"""The steps of `report`: gathering what a page shows, through the verbs that estimate."""
