"""R's formulas and row filters: their text, their trees and their terms. Nothing is ever run."""
