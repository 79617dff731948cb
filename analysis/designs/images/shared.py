from analysis.methods.blocks import Block as Block
from analysis.methods.blocks import mean_of as mean_of
