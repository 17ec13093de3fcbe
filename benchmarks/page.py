def machine(): return ""
def write_page(x): pass
