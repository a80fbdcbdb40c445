from jlsgev.workflow.application.products import write_case_products
from jlsgev.workflow.entry import run

run(write_case_products)
