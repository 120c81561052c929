"""Tests of fit, reports of cost, and a battery for uniform generators."""
