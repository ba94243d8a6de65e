"""PNML and the property files of the Model Checking Contest."""
